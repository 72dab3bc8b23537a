//! Places names beside their points so that they cover as little as possible.

use super::Point;
use super::pen::{FONT_SIZE, text_width};

/// A rectangle, given by its center and half its size.
#[derive(Clone, Copy)]
struct Rectangle(Point, Point);

impl Rectangle {
    /// The area that two rectangles share.
    fn overlap(self, other: Self) -> f64 {
        let along = |apart: f64, a: f64, b: f64| (a + b - apart.abs()).clamp(0.0, 2.0 * a.min(b));
        along(self.0.0 - other.0.0, self.1.0, other.1.0)
            * along(self.0.1 - other.0.1, self.1.1, other.1.1)
    }
}

/// Returns the center of each label, in pixels. Of the eight positions around its point, a label
/// takes the one that covers the least of the labelled points, the `avoided` points, the earlier
/// labels and the outside of the chart. Positions away from the chart's center are slightly
/// preferred.
pub(super) fn place(
    labels: &[(Point, String)],
    avoided: &[Point],
    top_left: Point,
    bottom_right: Point,
) -> Vec<Point> {
    let middle = |a: Point, b: Point| ((a.0 + b.0) / 2.0, (a.1 + b.1) / 2.0);
    let center = middle(top_left, bottom_right);
    let frame = Rectangle(center, (center.0 - top_left.0, center.1 - top_left.1));
    let mut taken: Vec<Rectangle> = labels
        .iter()
        .map(|label| Rectangle(label.0, (8.0, 8.0)))
        .collect();
    taken.extend(avoided.iter().map(|&point| Rectangle(point, (1.0, 1.0))));
    let mut choose = |&((x, y), ref name): &(Point, String)| {
        let half = (text_width(name) / 2.0 + 1.0, FONT_SIZE / 2.0);
        let sides = [-1.0, 0.0, 1.0].into_iter();
        let sides = sides.flat_map(|dx| [(dx, -1.0), (dx, 0.0), (dx, 1.0)]);
        let candidates = sides.filter(|&side| side != (0.0, 0.0)).map(|(dx, dy)| {
            let gap = if dx * dy == 0.0 { 10.0 } else { 6.5 };
            let rectangle = Rectangle((x + dx * (half.0 + gap), y + dy * (half.1 + gap)), half);
            let covered: f64 = taken.iter().map(|other| rectangle.overlap(*other)).sum();
            let outside = rectangle.overlap(rectangle) - rectangle.overlap(frame);
            let outward = (dx * (x - center.0) + dy * (y - center.1)) / libm::hypot(dx, dy);
            (covered + 2.0 * outside - outward / 50.0, rectangle)
        });
        let (_, rectangle) = candidates.min_by(|a, b| a.0.total_cmp(&b.0))?;
        taken.push(rectangle);
        Some(rectangle.0)
    };
    labels.iter().filter_map(&mut choose).collect()
}
