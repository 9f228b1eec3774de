//! The values that stand for no data, whether or not a file declares them.

/// These are never heights.
const MARKERS: [f32; 9] =
    [-9999.0, -9999.9, -9999.99, -32767.0, -32768.0, -99999.0, -999999.0, -9999999.0, i32::MIN as f32];
/// Nor is anything this large, such as the ends of the range of floats or NetCDF's fill value.
const HUGE: f64 = 1e19;
/// These may be heights, unless all the others are less than half as far from zero on their side.
const SUSPECTS: [f32; 9] =
    [-999.0, -999.9, -999.99, 9999.0, 32767.0, 65535.0, 99999.0, i32::MAX as f32, u32::MAX as f32];

/// Puts NaN in their place. They are compared in single precision, through which many files have passed.
pub(super) fn blank(values: &mut [f64], declared: Option<f64>) {
    let is_among = |markers: &[f32], value: f64| markers.contains(&(value as f32));
    let declared = declared.map(|marker| marker as f32);
    for value in values.iter_mut() {
        if !(value.abs() < HUGE) || is_among(&MARKERS, *value) || is_among(declared.as_slice(), *value) {
            *value = f64::NAN;
        }
    }
    let [low, high] = super::range(values.iter().copied().filter(|&value| !is_among(&SUSPECTS, value)));
    let is_apart = |value: f64| low <= high && !(2.0 * low.min(0.0)..=2.0 * high.max(0.0)).contains(&value);
    values.iter_mut().filter(|value| is_apart(**value)).for_each(|value| *value = f64::NAN);
}
