//! Counting sort, for building adjacency lists in two passes.

/// Sorts positions by their key, keeping their order within each. Returns where each of the
/// `groups` begins, with one more entry for the end, and the positions.
pub(crate) fn group_by_key(
    groups: usize,
    keys: impl Iterator<Item = usize> + Clone,
) -> (Vec<u32>, Vec<u32>) {
    group_items(groups, || keys.clone().zip(0..))
}

/// The same for keys that each come with an item: the items by key. It goes through `items` twice.
pub(crate) fn group_items<T: Clone + Default, I: Iterator<Item = (usize, T)>>(
    groups: usize,
    items: impl Fn() -> I,
) -> (Vec<u32>, Vec<T>) {
    // Counted two places up, each entry is the start of the group before. Placing the items then
    // moves it on to the start of its own.
    let mut offsets = vec![0u32; groups + 2];
    items().for_each(|(key, _)| offsets[key + 2] += 1);
    for i in 2..offsets.len() {
        offsets[i] += offsets[i - 1];
    }
    let mut grouped = vec![T::default(); offsets[groups + 1] as usize];
    for (key, item) in items() {
        grouped[offsets[key + 1] as usize] = item;
        offsets[key + 1] += 1;
    }
    offsets.pop();
    (offsets, grouped)
}
