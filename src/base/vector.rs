//! Long arrays of [`Wide`] numbers, at eight bytes each while they are of ordinary size.

use super::Wide;
use super::snapshot::{Sections, Sink};
use prefetch_index::prefetch_index;
use rayon::prelude::*;
use std::sync::Arc;

/// The entries in one piece of parallel work.
const BATCH: usize = 1 << 16;

/// Zeros that are all about to be added to. The system's own zero pages would each be faulted in
/// twice, once for the read and once for the write.
pub(crate) fn accumulators(len: usize) -> Vec<f64> {
    rayon::iter::repeat_n(0.0, len).with_min_len(BATCH).collect()
}

/// A vector of [`Wide`] that stores exponents only once some entry needs one.
#[derive(Clone, Debug, Default)]
pub(crate) struct WideVec {
    mantissas: Vec<f64>,
    /// Empty, or as long as `mantissas`.
    blocks: Vec<f64>,
}

impl WideVec {
    pub fn zeros(len: usize) -> Self {
        Self { mantissas: vec![0.0; len], blocks: Vec::new() }
    }

    /// See [`accumulators`].
    pub fn accumulators(len: usize) -> Self {
        Self { mantissas: accumulators(len), blocks: Vec::new() }
    }

    fn with_capacity(capacity: usize) -> Self {
        Self { mantissas: Vec::with_capacity(capacity), blocks: Vec::new() }
    }

    /// The vector with a 1 at `index`.
    pub fn unit(len: usize, index: usize) -> Self {
        let mut vector = Self::zeros(len);
        vector.set(index, Wide::ONE);
        vector
    }

    /// Takes over doubles without copying them.
    pub fn from_doubles(values: Vec<f64>) -> Self {
        // Without an early exit the loop is vectorised.
        let all_fit =
            |values: &[f64]| values.iter().fold(true, |all, &v| all & Wide::fits_one_block(v));
        let is_ordinary = values.par_chunks(BATCH).all(all_fit);
        let mut vector = Self { mantissas: values, blocks: Vec::new() };
        if !is_ordinary {
            for i in 0..vector.len() {
                vector.set(i, Wide::from(vector.mantissas[i]));
            }
        }
        vector
    }

    /// The entries as doubles, where all are zero or within about 1e±77.
    pub fn as_doubles(&self) -> Option<&[f64]> {
        self.blocks.iter().all(|&block| block == 0.0).then_some(&self.mantissas)
    }

    /// The entries as doubles, rounded to 0 or infinity where they must be.
    pub fn into_doubles(self) -> Vec<f64> {
        if self.blocks.is_empty() {
            self.mantissas
        } else {
            self.iter().map(Wide::to_f64).collect()
        }
    }

    pub fn len(&self) -> usize {
        self.mantissas.len()
    }

    pub fn is_finite(&self) -> bool {
        self.mantissas.iter().all(|mantissa| mantissa.is_finite())
    }

    #[inline]
    pub fn get(&self, i: usize) -> Wide {
        Wide { mantissa: self.mantissas[i], block: self.blocks.get(i).copied().unwrap_or(0.0) }
    }

    /// Asks the processor for an entry that will soon be needed. Any index will do.
    #[inline]
    pub fn prefetch(&self, i: usize) {
        prefetch_index(&self.mantissas, i);
    }

    #[inline]
    pub fn set(&mut self, i: usize, value: Wide) {
        self.mantissas[i] = value.mantissa;
        if let Some(block) = self.blocks.get_mut(i) {
            *block = value.block;
        } else if value.block != 0.0 {
            self.widen(i, value.block);
        }
    }

    #[cold]
    fn widen(&mut self, i: usize, block: f64) {
        self.blocks = vec![0.0; self.len()];
        self.blocks[i] = block;
    }

    #[inline]
    pub fn add(&mut self, i: usize, value: Wide) {
        self.set(i, self.get(i) + value);
    }

    #[inline]
    pub fn push(&mut self, value: Wide) {
        self.mantissas.push(value.mantissa);
        if !self.blocks.is_empty() {
            self.blocks.push(value.block);
        } else if value.block != 0.0 {
            self.widen(self.len() - 1, value.block);
        }
    }

    pub fn iter(&self) -> impl ExactSizeIterator<Item = Wide> + Clone + '_ {
        (0..self.len()).map(|i| self.get(i))
    }

    /// The position and block of each entry that has one, counting from `first`.
    fn wide_entries(&self, first: usize) -> impl Iterator<Item = [f64; 2]> + '_ {
        let blocks = self.blocks.iter().enumerate().filter(|&(_, &block)| block != 0.0);
        blocks.map(move |(i, &block)| [(first + i) as f64, block])
    }

    pub fn save(&self, name: &str, sink: &mut dyn Sink) {
        sink.add(name, &self.mantissas);
        sink.add_each(&blocks_of(name), self.wide_entries(0));
    }

    pub fn restore(name: &str, saved: &dyn Sections) -> Option<Self> {
        let mut vector = Self { mantissas: saved.get(name)?, blocks: Vec::new() };
        for [at, block] in saved.get::<[f64; 2]>(&blocks_of(name))? {
            vector.set(at as usize, Wide { mantissa: *vector.mantissas.get(at as usize)?, block });
        }
        Some(vector)
    }
}

/// The section with the exponents of a saved array.
fn blocks_of(name: &str) -> String {
    format!("{name} blocks")
}

impl FromIterator<Wide> for WideVec {
    fn from_iter<I: IntoIterator<Item = Wide>>(values: I) -> Self {
        let values = values.into_iter();
        let mut vector = Self::with_capacity(values.size_hint().0);
        values.for_each(|value| vector.push(value));
        vector
    }
}

/// A page is 64 KB: little to copy for an edit, and few enough pages to compare for each frame.
const PAGE_BITS: usize = 13;
const PAGE: usize = 1 << PAGE_BITS;

/// A machine's weights, in pages that its copies share: an edit copies one page, not ten million
/// weights. The last page is never full.
#[derive(Clone, Debug, Default)]
pub(crate) struct Weights {
    pages: Vec<Arc<WideVec>>,
}

impl Weights {
    /// The positions in each page of `len` weights.
    fn spans(len: usize) -> impl IndexedParallelIterator<Item = std::ops::Range<usize>> {
        (0..len / PAGE + 1).into_par_iter().map(move |page| page * PAGE..len.min((page + 1) * PAGE))
    }

    /// Makes the pages side by side.
    pub fn from_fn(len: usize, weight: impl Fn(usize) -> Wide + Sync) -> Self {
        Self { pages: Self::spans(len).map(|span| Arc::new(span.map(&weight).collect())).collect() }
    }

    pub fn len(&self) -> usize {
        self.pages.last().map_or(0, |last| (self.pages.len() - 1) * PAGE + last.len())
    }

    #[inline]
    pub fn get(&self, i: usize) -> Wide {
        self.pages[i >> PAGE_BITS].get(i % PAGE)
    }

    /// [`WideVec::prefetch`].
    #[inline]
    pub fn prefetch(&self, i: usize) {
        if let Some(page) = self.pages.get(i >> PAGE_BITS) {
            page.prefetch(i % PAGE);
        }
    }

    pub fn set(&mut self, i: usize, value: Wide) {
        Arc::make_mut(&mut self.pages[i >> PAGE_BITS]).set(i % PAGE, value);
    }

    /// The places where two arrays of one length differ; shared pages cost nothing.
    pub fn differences<'a>(&'a self, other: &'a Self) -> impl Iterator<Item = usize> + 'a {
        let pages = self.pages.iter().zip(&other.pages).enumerate();
        pages.filter(|(_, (a, b))| !Arc::ptr_eq(a, b)).flat_map(|(page, (a, b))| {
            let differing = (0..a.len().min(b.len())).filter(move |&i| a.get(i) != b.get(i));
            differing.map(move |i| page * PAGE + i)
        })
    }

    pub fn save(&self, name: &str, sink: &mut dyn Sink) {
        sink.begin(name);
        for page in &self.pages {
            sink.write(bytemuck::cast_slice(&page.mantissas));
        }
        let pages = self.pages.iter().enumerate();
        sink.add_each(&blocks_of(name), pages.flat_map(|(k, page)| page.wide_entries(k * PAGE)));
    }

    pub fn restore(name: &str, saved: &dyn Sections) -> Option<Self> {
        let len = saved.len(name)? / size_of::<f64>();
        let mut pages: Vec<WideVec> = Self::spans(len).map(|at| WideVec::zeros(at.len())).collect();
        let mut pieces = pages.iter_mut().map(|page| bytemuck::cast_slice_mut(&mut page.mantissas));
        saved.read(name, &mut pieces)?;
        let mut weights = Self { pages: pages.into_iter().map(Arc::new).collect() };
        for [at, block] in saved.get::<[f64; 2]>(&blocks_of(name))? {
            let at = Some(at as usize).filter(|&at| at < len)?;
            weights.set(at, Wide { block, ..weights.get(at) });
        }
        Some(weights)
    }
}

impl FromIterator<Wide> for Weights {
    fn from_iter<I: IntoIterator<Item = Wide>>(values: I) -> Self {
        let mut pages = Vec::new();
        let mut page = WideVec::default();
        values.into_iter().for_each(|value| {
            page.push(value);
            if page.len() == PAGE {
                pages.push(Arc::new(std::mem::replace(&mut page, WideVec::with_capacity(PAGE))));
            }
        });
        pages.push(Arc::new(page));
        Self { pages }
    }
}
