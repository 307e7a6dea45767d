//! Counting sort, for building adjacency lists in two passes.

/// A stable counting sort: where each of `groups` keys begins, and the positions of the items by key.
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
