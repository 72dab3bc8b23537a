//! The colors of the charts. Series use the palette of Okabe and Ito, which color-blind readers can
//! tell apart.

use plotters::style::RGBColor;
use plotters::style::colors::colormaps::ViridisRGB;

pub(crate) type Color = RGBColor;

const fn hex(code: u32) -> Color {
    RGBColor((code >> 16) as u8, (code >> 8) as u8, code as u8)
}

pub(crate) const BACKGROUND: Color = hex(0xffffff);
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
/// This replaces the yellow of Okabe and Ito, which is too pale for a line on white.
const INDIGO: Color = hex(0x332288);

pub(crate) const SERIES: [Color; 8] = [BLUE, RED, GREEN, PINK, ORANGE, SKY, INDIGO, MUTED];

/// Each color that the dark theme replaces, and its replacement.
pub(crate) const DARK: [(Color, Color); 9] = [
    (BACKGROUND, hex(0x1a2029)),
    (INK, hex(0xe6eaf0)),
    (MUTED, hex(0x9aa5b3)),
    (FAINT, hex(0x566170)),
    (GRID, hex(0x2b333f)),
    (BLUE, hex(0x3d9be0)),
    (RED, hex(0xf07a2a)),
    (SKY, hex(0xa9dcfa)),
    (INDIGO, hex(0xf0e442)),
];

/// A color that looks the same but has another code, so that the dark theme does not replace it.
/// Text on it then stays legible in both themes.
pub(crate) fn theme_independent(RGBColor(red, green, blue): Color) -> Color {
    RGBColor(red, green, blue ^ 1)
}

/// The Viridis color map, from dark at 0 to light at 1. Its darkest 15% is left out, because that
/// would be invisible in the dark theme.
pub(super) fn ramp(share: f64) -> Color {
    ViridisRGB::get_color(0.15 + 0.85 * share.clamp(0.0, 1.0))
}

/// Black or white, whichever is legible on the given color. The dark theme replaces neither.
pub(super) fn legible_on(RGBColor(red, green, blue): Color) -> Color {
    let luma = 0.3 * f64::from(red) + 0.59 * f64::from(green) + 0.11 * f64::from(blue);
    hex(if luma > 115.0 { 0x000000 } else { 0xfefefe })
}

/// The hexadecimal code of a color, spelled as plotters writes it.
pub(crate) fn code(RGBColor(red, green, blue): Color) -> String {
    format!("#{red:02X}{green:02X}{blue:02X}")
}
