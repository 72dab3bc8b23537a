//! Reduces a long series to the few points that a chart can show, in one pass.

use crate::chart::Point;

/// A series is cut into buckets, each at most 1/`BUCKETS` as wide as the x axis, whether that is
/// drawn linear or logarithmic.
const BUCKETS: f64 = 220.0;

/// Keeps the first and last point of a series, and the lowest and highest point of each bucket, so
/// that peaks and oscillations survive. At most about 900 points remain.
#[derive(Clone, Debug)]
pub(crate) struct Downsampler {
    end: f64,
    kept: Vec<Point>,
    open: Option<Bucket>,
}

#[derive(Clone, Debug)]
struct Bucket {
    until: f64,
    lowest: Point,
    highest: Point,
    last: Point,
}

impl Downsampler {
    /// The points must come with rising x, from 0 or more up to `end`.
    pub(crate) fn new(end: f64) -> Self {
        Self {
            end: end.max(1.0),
            kept: Vec::new(),
            open: None,
        }
    }

    /// Adds the next point. A point that is not finite is left out.
    pub(crate) fn push(&mut self, point @ (x, y): Point) {
        if !(x.is_finite() && y.is_finite()) {
            return;
        }
        match &mut self.open {
            Some(bucket) if x < bucket.until || x > self.end => {
                if y < bucket.lowest.1 {
                    bucket.lowest = point;
                } else if y > bucket.highest.1 {
                    bucket.highest = point;
                }
                bucket.last = point;
            }
            _ => {
                self.close();
                if self.kept.is_empty() {
                    self.kept.push(point);
                }
                let logarithmic = (x + 1.0) * libm::pow(self.end + 1.0, 1.0 / BUCKETS) - 1.0;
                self.open = Some(Bucket {
                    until: logarithmic.min(x + self.end / BUCKETS),
                    lowest: point,
                    highest: point,
                    last: point,
                });
            }
        }
    }

    /// Keeps the extremes of the open bucket, and returns its last point.
    fn close(&mut self) -> Option<Point> {
        let bucket = self.open.take()?;
        let mut extremes = [bucket.lowest, bucket.highest];
        extremes.sort_by(|a, b| a.0.total_cmp(&b.0));
        self.kept.extend(extremes);
        Some(bucket.last)
    }

    /// Returns the points that were kept, in order.
    pub(crate) fn finish(mut self) -> Vec<Point> {
        let last = self.close();
        self.kept.extend(last);
        self.kept.dedup();
        self.kept
    }
}

/// Downsamples a series that is already in memory.
pub(crate) fn downsample(points: &[Point]) -> Vec<Point> {
    let mut downsampler = Downsampler::new(points.last().map_or(0.0, |point| point.0));
    points.iter().for_each(|&point| downsampler.push(point));
    downsampler.finish()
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
        let kept = downsample(&series);
        assert!(kept.len() <= 900, "{}", kept.len());
        assert!(kept.is_sorted_by(|a, b| a.0 < b.0));
        assert!(kept.contains(&(1_234_567.0, 9.0)));
        assert_eq!(kept.last(), series.last());
        for window in (0..100).map(|i| f64::from(i) * 2e4..f64::from(i + 1) * 2e4) {
            let has = |y| kept.iter().any(|p| window.contains(&p.0) && p.1 == y);
            assert!(has(0.0) && has(1.0), "{window:?}");
        }
    }

    #[test]
    fn a_short_series_stays_whole() {
        let series: Vec<Point> = (0..50).map(|k| (k.into(), f64::from(k % 7))).collect();
        assert_eq!(downsample(&series), series);
    }
}
