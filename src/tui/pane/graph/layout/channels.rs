//! The upright lines between one layer and the next.
//!
//! Each net in a channel gets one *trunk*, which its pins on both banks join. What is left to
//! choose is the order of the trunks. Where a pin of net A on the left bank faces a pin of net B on
//! the right, A's trunk must come first, or the two lines would run into each other. Such demands
//! can form a cycle, as when two lines trade rows. One net then takes a *dogleg*: two trunks,
//! joined on a row that no other net uses.
//!
//! ```text
//! A ────╮╭── B
//! B ──╮ ╰│── A
//!     ╰──╯
//! ```

use super::layers::{Kind, Layers, Net, Side};
use super::rows::Heights;
use crate::base::{Control, Result};
use std::collections::BTreeMap;
use std::ops::RangeInclusive;

#[derive(Clone, Debug)]
pub(super) struct Trunk {
    pub net: Net,
    /// The rows on which lines join it from the left, and from the right.
    left: Vec<usize>,
    right: Vec<usize>,
    /// For either half of a dogleg, the row on which the two are joined.
    pub dogleg: Option<usize>,
}

impl Trunk {
    fn joins(&self) -> impl Iterator<Item = usize> {
        self.left.iter().chain(&self.right).copied().chain(self.dogleg)
    }

    pub fn rows(&self) -> RangeInclusive<usize> {
        self.joins().min().unwrap_or(0)..=self.joins().max().unwrap_or(0)
    }

    /// Whether the net keeps to one row, and so needs no trunk after all.
    pub fn is_straight_line(&self) -> bool {
        self.dogleg.is_none() && self.rows().count() == 1
    }

    fn must_precede(&self, other: &Self) -> bool {
        if self.net == other.net {
            // Of a dogleg's halves, the one with the left bank's pins comes first.
            return self.right.is_empty() && other.left.is_empty();
        }
        self.left.iter().any(|row| other.right.contains(row))
    }

    /// The crossings between the two if this one comes first.
    fn crossings_before(&self, other: &Self) -> i64 {
        let within = |rows: &[usize], trunk: &Self| {
            let span = trunk.rows();
            rows.iter().filter(|row| span.contains(row)).count() as i64
        };
        within(&self.right, other) + within(&other.left, self)
    }
}

/// The trunks of each channel from left to right. Where a dogleg finds no free row, one is inserted
/// by moving `rows` down.
pub(super) fn route(
    layers: &Layers,
    heights: &Heights,
    rows: &mut [usize],
    control: &Control,
) -> Result<Vec<Vec<Trunk>>> {
    let mut channels = trunks(layers, heights, rows);
    for channel in 0..channels.len() {
        loop {
            control.check()?;
            let tangled = match in_order(&channels[channel]) {
                Ok(ordered) => {
                    channels[channel] = ordered;
                    break;
                }
                Err(tangled) => tangled,
            };
            let row = free_row(&channels[channel], tangled).unwrap_or_else(|| {
                let below = channels[channel][tangled].rows().end() + 1;
                insert_row(layers, heights, below, rows, &mut channels)
            });
            let first = &mut channels[channel][tangled];
            first.dogleg = Some(row);
            let right = std::mem::take(&mut first.right);
            let second = Trunk { net: first.net, left: Vec::new(), right, dogleg: Some(row) };
            channels[channel].push(second);
        }
    }
    Ok(channels)
}

/// The crossings among the trunks of one channel, leaving out those of doglegs' level parts.
pub(super) fn crossings(trunks: &[Trunk]) -> usize {
    let mut count = 0;
    for (index, later) in trunks.iter().enumerate() {
        for earlier in trunks[..index].iter().filter(|earlier| earlier.net != later.net) {
            count += earlier.crossings_before(later) as usize;
        }
    }
    count
}

/// A trunk for each net of each channel.
fn trunks(layers: &Layers, heights: &Heights, rows: &[usize]) -> Vec<Vec<Trunk>> {
    let mut channels = vec![BTreeMap::new(); layers.order.len() + 1];
    for (item, &row) in layers.items.iter().zip(rows) {
        let lines = if let Kind::Label(edge) = item.kind { heights.labels[edge] } else { 1 };
        for side in Side::BOTH {
            let Some(&link) = item.links(side).first() else { continue };
            let net = layers.links[link].net;
            let new = || Trunk { net, left: Vec::new(), right: Vec::new(), dogleg: None };
            let channel = &mut channels[layers.channel(layers.links[link].from)];
            let trunk = channel.entry(net).or_insert_with(new);
            let bank = if side == Side::Right { &mut trunk.left } else { &mut trunk.right };
            bank.extend(row..row + lines);
        }
    }
    channels.into_iter().map(|nets| nets.into_values().collect()).collect()
}

/// The trunks in an order that meets every demand and has few crossings; or else the index of one
/// on a cycle of demands.
fn in_order(trunks: &[Trunk]) -> Result<Vec<Trunk>, usize> {
    let all = 0..trunks.len();
    let precedes = |a: usize, b: usize| a != b && trunks[a].must_precede(&trunks[b]);
    // What it costs to put a before b rather than after it.
    let regret = |a: usize, b: usize| {
        trunks[a].crossings_before(&trunks[b]) - trunks[b].crossings_before(&trunks[a])
    };
    let mut waiting: Vec<usize> =
        all.clone().map(|b| all.clone().filter(|&a| precedes(a, b)).count()).collect();
    let mut regrets: Vec<i64> =
        all.clone().map(|a| all.clone().map(|b| regret(a, b)).sum()).collect();
    let mut left: Vec<usize> = all.collect();
    let mut order: Vec<usize> = Vec::new();
    while let Some(&any) = left.first() {
        let ready = left.iter().copied().filter(|&trunk| waiting[trunk] == 0);
        let Some(next) = ready.min_by_key(|&trunk| regrets[trunk]) else {
            // Each one left waits for another, so going back far enough ends on a cycle.
            let earlier = |b: usize| left.iter().copied().find(|&a| precedes(a, b)).unwrap_or(b);
            return Err(left.iter().fold(any, |trunk, _| earlier(trunk)));
        };
        left.retain(|&trunk| trunk != next);
        for &other in &left {
            waiting[other] -= usize::from(precedes(next, other));
            regrets[other] -= regret(other, next);
        }
        // It goes last, unless it crosses less further to the left.
        let mut place = order.len();
        let mut change = 0;
        let mut least = 0;
        for (index, &passed) in order.iter().enumerate().rev() {
            if precedes(passed, next) {
                break;
            }
            change += regret(next, passed);
            if change < least {
                least = change;
                place = index;
            }
        }
        order.insert(place, next);
    }
    Ok(order.into_iter().map(|trunk| trunks[trunk].clone()).collect())
}

/// A row along `trunks[tangled]`, or just past one of its ends, that no other net uses.
fn free_row(trunks: &[Trunk], tangled: usize) -> Option<usize> {
    let span = trunks[tangled].rows();
    let past_ends = [Some(span.end() + 1), span.start().checked_sub(1)];
    let others = || trunks.iter().filter(|trunk| trunk.net != trunks[tangled].net);
    // Where the net already runs straight across, it needs no detour.
    let Trunk { left, right, .. } = &trunks[tangled];
    let across = left.iter().copied().filter(|row| right.contains(row));
    across
        .chain(span)
        .chain(past_ends.into_iter().flatten())
        .find(|&row| others().flat_map(Trunk::joins).all(|used| used != row))
}

/// Makes an empty row at `wanted`, or at the first row after it that parts no label, and returns
/// it.
fn insert_row(
    layers: &Layers,
    heights: &Heights,
    wanted: usize,
    rows: &mut [usize],
    channels: &mut [Vec<Trunk>],
) -> usize {
    let parts_label = |new: usize| {
        let mut labels = heights.labels.iter().enumerate();
        labels.any(|(edge, lines)| {
            let first = rows[layers.label(edge)];
            first < new && new < first + lines
        })
    };
    let new = (wanted..).find(|&row| !parts_label(row)).unwrap_or(wanted);
    let joins = channels
        .iter_mut()
        .flatten()
        .flat_map(|trunk| trunk.left.iter_mut().chain(&mut trunk.right).chain(&mut trunk.dogleg));
    for row in rows.iter_mut().chain(joins).filter(|row| **row >= new) {
        *row += 1;
    }
    new
}
