//! Arrays set aside under names and fetched again: all that a cache asks of what it keeps.
//!
//! Machines and solutions say which arrays they are made of, and know nothing of files. Whoever
//! implements these traits answers for the bytes coming back as they went in.

use bytemuck::Pod;
use std::fmt::Debug;
use std::panic::RefUnwindSafe;

/// The items that are gathered before they are handed on.
const BUFFERED: usize = 1 << 14;

/// Takes in named sections of bytes. A failure is kept for its owner to find.
pub(crate) trait Sink {
    fn begin(&mut self, name: &str);

    /// Adds to the section begun last.
    fn write(&mut self, bytes: &[u8]);
}

impl dyn Sink + '_ {
    pub fn add<T: Pod>(&mut self, name: &str, items: &[T]) {
        self.begin(name);
        self.write(bytemuck::cast_slice(items));
    }

    pub fn add_each<T: Pod>(&mut self, name: &str, mut items: impl Iterator<Item = T>) {
        self.begin(name);
        let mut buffer = Vec::with_capacity(BUFFERED);
        loop {
            buffer.clear();
            buffer.extend(items.by_ref().take(BUFFERED));
            if buffer.is_empty() {
                return;
            }
            self.write(bytemuck::cast_slice(&buffer));
        }
    }
}

/// Gives back what a [`Sink`] took in.
pub(crate) trait Sections: Sync {
    /// The bytes in a section, if it is there.
    fn len(&self, name: &str) -> Option<usize>;

    /// Fills `pieces`, in turn, with the whole of a section. None if it is absent or damaged.
    fn read(&self, name: &str, pieces: &mut dyn Iterator<Item = &mut [u8]>) -> Option<()>;
}

impl dyn Sections + '_ {
    pub fn get<T: Pod>(&self, name: &str) -> Option<Vec<T>> {
        let mut items = vec![T::zeroed(); self.len(name)? / size_of::<T>()];
        self.read(name, &mut std::iter::once(bytemuck::cast_slice_mut(&mut items)))?;
        Some(items)
    }

    /// A section of exactly `N` items.
    pub fn array<T: Pod, const N: usize>(&self, name: &str) -> Option<[T; N]> {
        self.get(name)?.try_into().ok()
    }

    pub fn text(&self, name: &str) -> Option<String> {
        String::from_utf8(self.get(name)?).ok()
    }
}

/// Where the results for one machine are kept between runs, each under a name of its own.
pub(crate) trait Shelf: Debug + Send + Sync + RefUnwindSafe {
    fn load(&self, result: &str) -> Option<Box<dyn Sections>>;

    /// Keeps a result if it can. Nothing depends on that.
    fn store(&self, result: &str, fill: &dyn Fn(&mut dyn Sink));
}
