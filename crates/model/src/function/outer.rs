//! Sums of sparse outer products. They are computed one row at a time, so the memory needed is
//! proportional to the result and not to the number of contributions.

/// `weight · left · rightᵀ`, for sparse vectors sorted by variable.
#[derive(Clone, Copy, Debug)]
pub struct Outer<'a> {
    /// The scalar coefficient.
    pub weight: f64,
    /// The vector that indexes the rows.
    pub left: &'a [(usize, f64)],
    /// The vector that indexes the columns.
    pub right: &'a [(usize, f64)],
}

/// The upper triangle of `Σ outers` as sorted `(row, column, sum)` entries. Each sum starts at
/// `S::default()`, and `add` receives its contributions in the order of `outers`.
pub fn upper_triangle<'a, S: Copy + Default + 'a>(
    outers: &'a [Outer<'a>],
    add: impl Fn(&mut S, f64) + 'a,
) -> impl Iterator<Item = (usize, usize, S)> + 'a {
    let read = || outers.iter().flat_map(|outer| outer.right);
    let mut columns: Vec<usize> = read().map(|term| term.0).collect();
    columns.sort_unstable();
    columns.dedup();
    let slot = |&(j, _): &(usize, f64)| columns.partition_point(|&other| other < j);
    let slots: Vec<usize> = read().map(slot).collect();

    // Lists, by row, the outer products that contribute to it and the offset of their columns in
    // `slots`.
    let (mut visits, mut start) = (Vec::new(), 0);
    for outer in outers {
        visits.extend(outer.left.iter().map(|&(i, a)| (i, a, outer, start)));
        start += outer.right.len();
    }
    visits.sort_by_key(|visit| visit.0);
    let mut visits = visits.into_iter().peekable();
    let mut sums: Vec<Option<S>> = vec![None; columns.len()];
    let (mut row, mut filled) = (0, Vec::new());
    std::iter::from_fn(move || {
        while filled.is_empty() {
            row = visits.peek()?.0;
            while let Some((_, a, outer, start)) = visits.next_if(|visit| visit.0 == row) {
                let first = outer.right.partition_point(|term| term.0 < row);
                for (&(_, b), &slot) in outer.right[first..].iter().zip(&slots[start + first..]) {
                    let sum = sums[slot].get_or_insert_with(|| {
                        filled.push(slot);
                        S::default()
                    });
                    add(sum, outer.weight * (a * b));
                }
            }
            filled.sort_unstable_by(|a, b| b.cmp(a));
        }
        let slot = filled.pop()?;
        Some((row, columns[slot], sums[slot].take()?))
    })
}
