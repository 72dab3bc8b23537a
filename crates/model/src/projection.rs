//! Exact Euclidean projections, in place and without allocation.

/// The nearest point of `[lower, upper]`. Unlike `f64::max`, this passes a NaN on.
#[inline(always)]
pub fn clamp(value: f64, lower: f64, upper: f64) -> f64 {
    let raised = if value < lower { lower } else { value };
    if upper < raised { upper } else { raised }
}

/// Projects onto `{v ≥ 0, Σ v ≤ radius}`, the dual set.
#[inline]
pub fn project_onto_capped_orthant(point: &mut [f64], radius: f64) {
    let mut sum = 0.0;
    for value in point.iter_mut() {
        *value = clamp(*value, 0.0, f64::INFINITY);
        sum += *value;
    }
    if sum > radius {
        project_onto_simplex(point, radius);
    }
}

/// Projects onto `{v ≥ 0, Σ v = total}` by Michelot's method, which raises a threshold θ until
/// `Σ max(v − θ, 0) = total`.
pub(crate) fn project_onto_simplex(point: &mut [f64], total: f64) {
    // Entries are measured from the largest one, so that `total` is not lost to rounding when they
    // are huge.
    let peak = point.iter().copied().fold(f64::NEG_INFINITY, f64::max);
    let mut threshold = -total;
    let mut previous_count = usize::MAX;
    loop {
        let above = point.iter().map(|v| v - peak).filter(|&v| v > threshold);
        let (sum, count) = above.fold((0.0, 0_usize), |(sum, count), v| (sum + v, count + 1));
        if count == 0 || count >= previous_count {
            break;
        }
        previous_count = count;
        threshold = (sum - total) / count as f64;
    }
    for value in point {
        *value = clamp((*value - peak) - threshold, 0.0, f64::INFINITY);
    }
}

pub(crate) fn project_onto_ball(point: &mut [f64], center: &[f64], radius: f64) {
    let offsets = || point.iter().zip(center).map(|(v, c)| v - c);
    let mut distance = offsets().map(|d| d * d).sum::<f64>().sqrt();
    if distance.is_infinite() {
        distance = offsets().fold(0.0, libm::hypot);
    }
    if distance > radius {
        let shrink = radius / distance;
        for (value, center) in point.iter_mut().zip(center) {
            *value = center + (*value - center) * shrink;
        }
    }
}
