//! The values that stand for no data, whether or not a file declares them.

/// These are never heights.
const MARKERS: [f32; 9] =
    [-9999.0, -9999.9, -9999.99, -32767.0, -32768.0, -99999.0, -999999.0, -9999999.0, i32::MIN as f32];
/// Nor is anything this large, such as the ends of the range of floats or NetCDF's fill value.
const HUGE: f64 = 1e19;
/// These may be heights, unless all the others are less than half as far from zero on their side.
const SUSPECTS: [f32; 9] =
    [-999.0, -999.9, -999.99, 9999.0, 32767.0, 65535.0, 99999.0, i32::MAX as f32, u32::MAX as f32];

/// What a file means by no data. Markers are compared in single precision, through which many files have passed.
#[derive(Clone, Copy)]
pub(super) struct Missing {
    declared: Option<f32>,
    /// A suspect outside this range is a marker.
    plausible: [f64; 2],
}

impl Missing {
    /// It takes the suspects for heights.
    pub(super) fn new(declared: Option<f64>) -> Self {
        Self { declared: declared.map(|marker| marker as f32), plausible: [f64::NEG_INFINITY, f64::INFINITY] }
    }

    /// Puts NaN in the place of each marker.
    pub(super) fn blank(&self, values: &mut [f64]) {
        for value in values {
            let is_marker = is_among(&MARKERS, *value) || is_among(self.declared.as_slice(), *value);
            if !(value.abs() < HUGE) || is_marker || self.is_apart(*value) {
                *value = f64::NAN;
            }
        }
    }

    /// The stricter rule that holds if the `evidence` of a whole raster shows a suspect to be a marker.
    pub(super) fn revised(self, evidence: &Evidence) -> Option<Self> {
        let [low, high] = evidence.others;
        let revised = Self { plausible: [2.0 * low.min(0.0), 2.0 * high.max(0.0)], ..self };
        (low <= high && evidence.all.iter().any(|&end| revised.is_apart(end))).then_some(revised)
    }

    fn is_apart(&self, value: f64) -> bool {
        value < self.plausible[0] || value > self.plausible[1]
    }
}

/// The ranges of the values with data.
pub(super) struct Evidence {
    pub all: [f64; 2],
    /// Without the suspects.
    others: [f64; 2],
}

impl Evidence {
    pub(super) const NONE: Self = Self { all: EMPTY, others: EMPTY };

    pub(super) fn add(&mut self, values: &[f64]) {
        for &value in values {
            // The range of the others is within that of all, and NaN is outside neither.
            if value < self.others[0] || value > self.others[1] {
                let widen = |[low, high]: [f64; 2]| [low.min(value), high.max(value)];
                self.all = widen(self.all);
                if !is_among(&SUSPECTS, value) {
                    self.others = widen(self.others);
                }
            }
        }
    }
}

const EMPTY: [f64; 2] = [f64::INFINITY, f64::NEG_INFINITY];

fn is_among(markers: &[f32], value: f64) -> bool {
    markers.contains(&(value as f32))
}
