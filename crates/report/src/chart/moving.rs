//! Shapes that the time slider moves. They are drawn at the slider's last position, so they are
//! also visible without JavaScript.

use serde_json::{Value, json};

use super::palette::{Color, code};
use super::pen::units;
use super::{Point, Stroke};

/// A shape. Each list has one entry for each position of the slider.
#[derive(Clone, Debug)]
pub(crate) enum Moving {
    /// A pale disc with an outline, whose radius is measured along the x axis.
    Body(Color, f64, Vec<Point>),
    /// A full disc, whose radius is in pixels.
    Dot(Color, f64, Vec<Point>),
    /// A solid line between two points.
    Line(Vec<(Stroke, Point, Point)>),
}

impl Moving {
    /// Returns the shape's SVG element, and the values of each changing attribute at each position
    /// of the slider. `locate` gives the pixel of a point, and one unit of the x axis is `scale`
    /// pixels long.
    pub(super) fn draw(&self, locate: impl Fn(Point) -> Point, scale: f64) -> (String, Value) {
        let coordinates = |points: &mut dyn Iterator<Item = Point>| -> (Vec<i32>, Vec<i32>) {
            let pixels = points.map(&locate);
            pixels.map(|(x, y)| (units(x), units(y))).unzip()
        };
        let circle = |color: Color, radius: f64, style: &str, points: &[Point]| {
            let (color, (cx, cy)) = (code(color), coordinates(&mut points.iter().copied()));
            let radius = units(radius);
            let opening =
                format!("circle r=\"{radius}\" fill=\"{color}\" stroke=\"{color}\" {style}");
            (opening, json!({ "cx": cx, "cy": cy }))
        };
        let (mut element, steps) = match self {
            Self::Body(color, radius, points) => {
                let style = "fill-opacity=\"0.25\" stroke-width=\"13\"";
                circle(*color, radius * scale, style, points)
            }
            Self::Dot(color, radius, points) => {
                circle(*color, *radius, "stroke-width=\"0\"", points)
            }
            Self::Line(steps) => {
                let (x1, y1) = coordinates(&mut steps.iter().map(|step| step.1));
                let (x2, y2) = coordinates(&mut steps.iter().map(|step| step.2));
                let stroke = Vec::from_iter(steps.iter().map(|step| code(step.0.color)));
                let width = Vec::from_iter(steps.iter().map(|step| units(step.0.width)));
                (
                    "line stroke-linecap=\"round\"".into(),
                    json!({ "x1": x1, "y1": y1, "x2": x2, "y2": y2, "stroke": stroke, "stroke-width": width }),
                )
            }
        };
        for (name, values) in steps.as_object().into_iter().flatten() {
            let last = values.as_array().and_then(|values| values.last());
            let last = last.map(Value::to_string).unwrap_or_default();
            element += &format!(" {name}=\"{}\"", last.trim_matches('"'));
        }
        (format!("<{element} class=\"moving\"/>\n"), steps)
    }
}
