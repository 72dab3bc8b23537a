//! Places names beside their points.

use super::Point;
use super::pen::{FONT_SIZE, text_width};

/// A middle and half the size.
#[derive(Clone, Copy)]
struct Room(Point, Point);

impl Room {
    fn overlap(self, other: Self) -> f64 {
        let along = |apart: f64, a: f64, b: f64| (a + b - apart.abs()).clamp(0.0, 2.0 * a.min(b));
        along(self.0.0 - other.0.0, self.1.0, other.1.0)
            * along(self.0.1 - other.0.1, self.1.1, other.1.1)
    }
}

/// The middle of each name: on the side away from the crowd, unless another side covers less.
pub(super) fn place(
    tags: &[(Point, String)],
    avoided: &[Point],
    top_left: Point,
    bottom_right: Point,
) -> Vec<Point> {
    let middle = |a: Point, b: Point| ((a.0 + b.0) / 2.0, (a.1 + b.1) / 2.0);
    let center = middle(top_left, bottom_right);
    let frame = Room(center, (center.0 - top_left.0, center.1 - top_left.1));
    let mut taken: Vec<Room> = tags.iter().map(|tag| Room(tag.0, (8.0, 8.0))).collect();
    taken.extend(avoided.iter().map(|&point| Room(point, (1.0, 1.0))));
    let mut choose = |&((x, y), ref name): &(Point, String)| {
        let half = (text_width(name) / 2.0 + 1.0, FONT_SIZE / 2.0);
        let sides = [-1.0, 0.0, 1.0].into_iter();
        let sides = sides.flat_map(|dx| [(dx, -1.0), (dx, 0.0), (dx, 1.0)]);
        let candidates = sides.filter(|&side| side != (0.0, 0.0)).map(|(dx, dy)| {
            let gap = if dx * dy == 0.0 { 10.0 } else { 6.5 };
            let room = Room((x + dx * (half.0 + gap), y + dy * (half.1 + gap)), half);
            let covered: f64 = taken.iter().map(|other| room.overlap(*other)).sum();
            let outside = room.overlap(room) - room.overlap(frame);
            let outward = (dx * (x - center.0) + dy * (y - center.1)) / libm::hypot(dx, dy);
            (covered + 2.0 * outside - outward / 50.0, room)
        });
        let (_, room) = candidates.min_by(|a, b| a.0.total_cmp(&b.0))?;
        taken.push(room);
        Some(room.0)
    };
    tags.iter().filter_map(&mut choose).collect()
}
