//! Finds the closest pair of robots by a sweep along the x axis, without trying every pair.

/// The robots' indices, sorted by x. The order is kept between searches, because it seldom changes.
#[derive(Clone, Debug, Default)]
pub(crate) struct Spacing(Vec<usize>);

impl Spacing {
    /// Returns the least squared distance and its pair, if that distance is below `bound`. Among
    /// equally close pairs, the choice does not depend on earlier searches.
    pub(crate) fn closest(
        &mut self,
        positions: &[[f64; 2]],
        mut bound: f64,
    ) -> Option<(f64, [usize; 2])> {
        let order = &mut self.0;
        order.extend(order.len()..positions.len());
        let is_in_order = order.is_sorted_by(|&a, &b| positions[a][0] < positions[b][0]);
        if !is_in_order {
            order.sort_by(|&a, &b| positions[a][0].total_cmp(&positions[b][0]).then(a.cmp(&b)));
        }
        let mut pair = None;
        for (place, &a) in order.iter().enumerate() {
            for &b in &order[place + 1..] {
                let [dx, dy] = [0, 1].map(|axis| positions[b][axis] - positions[a][axis]);
                if dx * dx >= bound {
                    break;
                }
                if dx * dx + dy * dy < bound {
                    (bound, pair) = (dx * dx + dy * dy, Some([a.min(b), a.max(b)]));
                }
            }
        }
        pair.map(|pair| (bound, pair))
    }
}

#[cfg(test)]
mod tests {
    use rand::{Rng, SeedableRng};

    use super::*;

    #[test]
    fn the_search_agrees_with_trying_every_pair() {
        let (mut rng, mut spacing) = (
            rand_chacha::ChaCha8Rng::seed_from_u64(1),
            Spacing::default(),
        );
        for round in 0..200 {
            // On a coarse grid, many share an x or a place.
            let mut place = || [(); 2].map(|()| f64::from(rng.random_range(0..5 + round)));
            let positions = [(); 12].map(|()| place());
            let apart = |[a, b]: [usize; 2]| {
                let [dx, dy] = [0, 1].map(|axis| positions[a][axis] - positions[b][axis]);
                dx * dx + dy * dy
            };
            let pairs = (0..12).flat_map(|b| (0..b).map(move |a| [a, b]));
            let least = pairs.map(apart).fold(f64::INFINITY, f64::min);
            let found = spacing.closest(&positions, f64::INFINITY).unwrap();
            assert_eq!((found.0, apart(found.1)), (least, least));
            assert_eq!(
                Spacing::default().closest(&positions, least + 1.0),
                Some(found)
            );
            assert_eq!(spacing.closest(&positions, least), None);
        }
    }
}
