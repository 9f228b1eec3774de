//! The range and ticks of an axis.

/// The fewest pixels between ticks, where an axis has room for more than two.
const TICK_SPACING: f64 = 20.0;

/// The lowest and the highest of some values.
#[derive(Clone, Copy)]
pub(crate) struct Span(pub f64, pub f64);

impl Default for Span {
    fn default() -> Self {
        Self(f64::INFINITY, f64::NEG_INFINITY)
    }
}

impl Span {
    pub(crate) fn of(values: impl IntoIterator<Item = f64>) -> Self {
        values.into_iter().fold(Self::default(), Self::with)
    }

    /// Negative if there are no values.
    pub(crate) fn width(self) -> f64 {
        self.1 - self.0
    }

    /// Covers the `start` of a run too, unless that would flatten all that follows, as a point blast does.
    pub(crate) fn with_start(self, start: Self) -> Self {
        let both = self.and(start);
        if self.width() > 1e-9 * both.width() && both.width() > 20.0 * self.width() { self } else { both }
    }

    pub(crate) fn and(self, other: Self) -> Self {
        self.with(other.0).with(other.1)
    }

    pub(crate) fn with(self, value: f64) -> Self {
        if value.is_finite() { Self(self.0.min(value), self.1.max(value)) } else { self }
    }
}

pub(super) struct Axis {
    /// In logarithms if `is_log`.
    low: f64,
    high: f64,
    is_log: bool,
}

impl Axis {
    /// Covers a span, and `margin` of its range beyond.
    pub(super) fn around(Span(low, high): Span, is_log: bool, margin: f64) -> Self {
        let shown = |value: f64| if is_log { value.log10() } else { value.clamp(-1e307, 1e307) };
        let (low, high) = if low <= high { (shown(low), shown(high)) } else { (0.0, 0.0) };
        let size = low.abs().max(high.abs());
        // Round-off in a constant is not blown up to fill the panel.
        let pad = match high - low {
            range if is_log => (margin * range).max(0.5 * (1.0 - range)),
            range if range > 1e-9 * size => margin * range,
            _ if size > 1e-300 => 0.1 * size,
            _ => 1.0,
        };
        Self { low: low - pad, high: high + pad, is_log }
    }

    /// From 0 at the low end to 1 at the high one; not finite for a value that cannot be shown.
    pub(super) fn share(&self, value: f64) -> f64 {
        ((if self.is_log { value.log10() } else { value }) - self.low) / (self.high - self.low)
    }

    /// The value at a share of a linear axis.
    pub(super) fn value(&self, share: f64) -> f64 {
        self.low + share * (self.high - self.low)
    }

    /// For an axis of so many pixels.
    pub(super) fn ticks(&self, length: f64) -> Vec<(f64, String)> {
        let (range, most) = (self.high - self.low, (length / TICK_SPACING).clamp(2.5, 6.5));
        if self.is_log {
            let (mantissas, stride) = if range < 2.5 && most > 6.0 {
                (&[1, 2, 5][..], 1)
            } else {
                (&[1][..], (range / 7.0).ceil() as usize)
            };
            let decades = (self.low.floor() as i32..=self.high.ceil() as i32).step_by(stride);
            let ticks = decades.flat_map(|decade| {
                mantissas.iter().map(move |&mantissa| (f64::from(mantissa) * 10_f64.powi(decade), decade))
            });
            return ticks
                .filter(|tick| (0.0..=1.0).contains(&self.share(tick.0)))
                .map(|(value, decade)| {
                    (
                        value,
                        label(value, decade, 10_f64.powf(if self.low < -3.0 { self.low } else { self.high })),
                    )
                })
                .collect();
        }
        let decade = (range / (most - 0.5)).log10().floor() as i32;
        let step = [1.0, 2.0, 5.0, 10.0]
            .map(|mantissa| mantissa * 10_f64.powi(decade))
            .into_iter()
            .find(|step| range / step <= most)
            .unwrap_or(range);
        let multiples =
            ((self.low / step - 1e-9).ceil() as i64..=(self.high / step + 1e-9).floor() as i64).take(12);
        multiples
            .map(|n| n as f64 * step)
            .map(|value| (value, label(value, decade, self.low.abs().max(self.high.abs()))))
            .collect()
    }
}

/// `value` down to its digit of `10^decade`, on an axis whose values are of this `size`.
fn label(value: f64, decade: i32, size: f64) -> String {
    let rounded: f64 =
        format!("{value:.*e}", (value.abs().log10().floor() - f64::from(decade)).max(0.0) as usize)
            .parse()
            .unwrap_or(value);
    // Map coordinates differ only in their last digits.
    let is_long = (1e5..1e8).contains(&size) && size >= 10_f64.powi(decade + 2);
    let text = if rounded == 0.0 || (1e-3..1e5).contains(&size) || is_long {
        format!("{}", rounded + 0.0)
    } else {
        format!("{rounded:e}")
    };
    text.replace('-', "\u{2212}")
}
