//! Thins a long series as it streams by.

use crate::Point;

/// The stretches that a series is cut into, on a linear axis and again on a logarithmic one.
const STRETCHES: f64 = 220.0;

/// Keeps the first and last point of a series, and the lowest and highest of each short stretch,
/// so that peaks and oscillations survive. At most about 900 points remain.
#[derive(Clone, Debug)]
pub struct Thinner {
    end: f64,
    kept: Vec<Point>,
    open: Option<Stretch>,
}

#[derive(Clone, Debug)]
struct Stretch {
    until: f64,
    lowest: Point,
    highest: Point,
    last: Point,
}

impl Thinner {
    /// For points whose x rises from 0 or more up to `end`.
    pub fn new(end: f64) -> Self {
        Self {
            end: end.max(1.0),
            kept: Vec::new(),
            open: None,
        }
    }

    /// Takes the next point. One that is not finite is left out.
    pub fn push(&mut self, point @ (x, y): Point) {
        if !(x.is_finite() && y.is_finite()) {
            return;
        }
        match &mut self.open {
            Some(stretch) if x < stretch.until || x > self.end => {
                if y < stretch.lowest.1 {
                    stretch.lowest = point;
                } else if y > stretch.highest.1 {
                    stretch.highest = point;
                }
                stretch.last = point;
            }
            _ => {
                self.close();
                if self.kept.is_empty() {
                    self.kept.push(point);
                }
                let logarithmic = (x + 1.0) * libm::pow(self.end + 1.0, 1.0 / STRETCHES) - 1.0;
                self.open = Some(Stretch {
                    until: logarithmic.min(x + self.end / STRETCHES),
                    lowest: point,
                    highest: point,
                    last: point,
                });
            }
        }
    }

    fn close(&mut self) -> Option<Point> {
        let stretch = self.open.take()?;
        let mut extremes = [stretch.lowest, stretch.highest];
        extremes.sort_by(|a, b| a.0.total_cmp(&b.0));
        self.kept.extend(extremes);
        Some(stretch.last)
    }

    /// The points that remain, in order.
    pub fn finish(mut self) -> Vec<Point> {
        let last = self.close();
        self.kept.extend(last);
        self.kept.dedup();
        self.kept
    }

    /// Thins a series that is already in memory.
    pub(crate) fn thin(points: &[Point]) -> Vec<Point> {
        let mut thinner = Self::new(points.last().map_or(0.0, |point| point.0));
        points.iter().for_each(|&point| thinner.push(point));
        thinner.finish()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_lone_peak_and_a_fast_oscillation_survive() {
        let value = |tick: u32| match tick {
            1_234_567 => 9.0,
            _ => f64::from(tick % 2),
        };
        let series: Vec<Point> = (0..2_000_000).map(|k| (k.into(), value(k))).collect();
        let thinned = Thinner::thin(&series);
        assert!(thinned.len() <= 900, "{}", thinned.len());
        assert!(thinned.is_sorted_by(|a, b| a.0 < b.0));
        assert!(thinned.contains(&(1_234_567.0, 9.0)));
        assert_eq!(thinned.last(), series.last());
        for window in (0..100).map(|i| f64::from(i) * 2e4..f64::from(i + 1) * 2e4) {
            let has = |y| thinned.iter().any(|p| window.contains(&p.0) && p.1 == y);
            assert!(has(0.0) && has(1.0), "{window:?}");
        }
    }

    #[test]
    fn a_short_series_stays_whole() {
        let series: Vec<Point> = (0..50).map(|k| (k.into(), f64::from(k % 7))).collect();
        assert_eq!(Thinner::thin(&series), series);
    }
}
