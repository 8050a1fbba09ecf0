//! Finding a position in a sorted list.

/// How many of `items`, which are sorted by `key`, have a key below `limit`.
///
/// Edges tend to be spread evenly along a strand, so it starts from a proportional guess and widens
/// from there. That touches a few cache lines where bisection touches a dozen, and at worst takes
/// twice the steps.
#[inline]
pub(super) fn count_below<T>(items: &[T], limit: u64, key: impl Fn(&T) -> u64) -> usize {
    const NEAR: usize = 8;
    let Some(last) = items.last().map(&key).filter(|&last| last >= limit) else {
        return items.len();
    };
    let below = |item: &T| key(item) < limit;
    // In a graph that grows, most lookups are for one of a strand's latest events.
    let (earlier, latest) = items.split_at(items.len().saturating_sub(NEAR));
    if earlier.is_empty() || below(&latest[0]) {
        return earlier.len() + latest.iter().filter(|item| below(item)).count();
    }
    let first = key(&items[0]);
    if first >= limit {
        return 0;
    }
    let end = items.len() - 1;
    let share = (limit - first) as f32 / (last - first) as f32;
    let guess = ((share * end as f32) as usize).min(end);
    let (mut low, mut high, mut step) = (guess, guess, 2);
    while !below(&items[low]) {
        (high, low, step) = (low, low.saturating_sub(step), step * 4);
    }
    while below(&items[high]) {
        (low, high, step) = (high, end.min(high + step), step * 4);
    }
    low + items[low..high].partition_point(below)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn uneven_keys_are_counted_as_a_scan_counts_them() {
        for len in 0..70u64 {
            let shapes: [fn(u64) -> u64; 4] =
                [|n| n, |n| n / 9, |n| n.pow(5), |n| (n * 50).isqrt()];
            for keys in shapes.map(|shape| (0..len).map(shape).collect::<Vec<_>>()) {
                for limit in keys.iter().flat_map(|&key| [key, key + 1]).chain([0, u64::MAX]) {
                    let expected = keys.iter().filter(|&&key| key < limit).count();
                    assert_eq!(count_below(&keys, limit, |&key| key), expected);
                }
            }
        }
    }
}
