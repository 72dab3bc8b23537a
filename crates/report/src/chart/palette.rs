//! The colors. Series use those of Okabe and Ito, which color-blind readers can tell apart.

use plotters::style::RGBColor;
use plotters::style::colors::colormaps::ViridisRGB;

pub(crate) type Color = RGBColor;

const fn hex(code: u32) -> Color {
    RGBColor((code >> 16) as u8, (code >> 8) as u8, code as u8)
}

pub(crate) const PAPER: Color = hex(0xffffff);
pub(crate) const INK: Color = hex(0x1f2630);
pub(crate) const MUTED: Color = hex(0x66707c);
pub(crate) const FAINT: Color = hex(0xb4bcc6);
pub(crate) const GRID: Color = hex(0xe6e9ed);
pub(crate) const BLUE: Color = hex(0x0072b2);
pub(crate) const RED: Color = hex(0xd55e00);
pub(crate) const GREEN: Color = hex(0x009e73);
pub(crate) const PINK: Color = hex(0xcc79a7);
pub(crate) const ORANGE: Color = hex(0xe69f00);
pub(crate) const SKY: Color = hex(0x56b4e9);
/// Stands in for their yellow, which is too pale for a line on white.
const INDIGO: Color = hex(0x332288);

pub(crate) const SERIES: [Color; 8] = [BLUE, RED, GREEN, PINK, ORANGE, SKY, INDIGO, MUTED];

/// What a color becomes on a dark page.
pub(crate) const DARK: [(Color, Color); 9] = [
    (PAPER, hex(0x1a2029)),
    (INK, hex(0xe6eaf0)),
    (MUTED, hex(0x9aa5b3)),
    (FAINT, hex(0x566170)),
    (GRID, hex(0x2b333f)),
    (BLUE, hex(0x3d9be0)),
    (RED, hex(0xf07a2a)),
    (SKY, hex(0xa9dcfa)),
    (INDIGO, hex(0xf0e442)),
];

/// All but the same color, which a dark page leaves alone, so that text on it stays legible.
pub(crate) fn on_any_page(RGBColor(red, green, blue): Color) -> Color {
    RGBColor(red, green, blue ^ 1)
}

/// Viridis, from dark at 0 to light at 1, without the end that a dark page would swallow.
pub(super) fn ramp(share: f64) -> Color {
    ViridisRGB::get_color(0.15 + 0.85 * share.clamp(0.0, 1.0))
}

/// For text on this color. Neither answer is one that a dark page changes.
pub(super) fn legible_on(RGBColor(red, green, blue): Color) -> Color {
    let luma = 0.3 * f64::from(red) + 0.59 * f64::from(green) + 0.11 * f64::from(blue);
    hex(if luma > 115.0 { 0x000000 } else { 0xfefefe })
}

/// As plotters writes it.
pub(crate) fn code(RGBColor(red, green, blue): Color) -> String {
    format!("#{red:02X}{green:02X}{blue:02X}")
}
