//! Quadrature rules on [0, 1], as (node, weight).

pub(crate) const GAUSS_2: [(f64, f64); 2] = [(0.211_324_865_405_187_13, 0.5), (0.788_675_134_594_812_9, 0.5)];

pub(crate) const GAUSS_3: [(f64, f64); 3] =
    [(0.112_701_665_379_258_31, 5.0 / 18.0), (0.5, 8.0 / 18.0), (0.887_298_334_620_741_7, 5.0 / 18.0)];

/// The four-point Gauss rule.
pub const GAUSS_4: [(f64, f64); 4] = [
    (0.069_431_844_202_973_71, 0.173_927_422_568_726_92),
    (0.330_009_478_207_571_87, 0.326_072_577_431_273_05),
    (0.669_990_521_792_428_1, 0.326_072_577_431_273_05),
    (0.930_568_155_797_026_3, 0.173_927_422_568_726_92),
];

pub(crate) const LOBATTO_5: [(f64, f64); 5] = [
    (0.0, 0.05),
    (0.172_673_164_646_011_43, 49.0 / 180.0),
    (0.5, 16.0 / 45.0),
    (0.827_326_835_353_988_6, 49.0 / 180.0),
    (1.0, 0.05),
];

const ROOT_6: f64 = 2.449_489_742_783_178;

/// The nodes of the Radau IIA rule of order 5. Its last is the end, so it damps what is stiff.
pub(crate) const RADAU_NODES: [f64; 3] = [(4.0 - ROOT_6) / 10.0, (4.0 + ROOT_6) / 10.0, 1.0];

/// Row `i` integrates from 0 to node `i` of these. The last row holds the rule's weights.
pub(crate) const RADAU_PARTIAL: [[f64; 3]; 3] = [
    [(88.0 - 7.0 * ROOT_6) / 360.0, (296.0 - 169.0 * ROOT_6) / 1800.0, (3.0 * ROOT_6 - 2.0) / 225.0],
    [(296.0 + 169.0 * ROOT_6) / 1800.0, (88.0 + 7.0 * ROOT_6) / 360.0, (-3.0 * ROOT_6 - 2.0) / 225.0],
    [(16.0 - ROOT_6) / 36.0, (16.0 + ROOT_6) / 36.0, 1.0 / 9.0],
];
pub(crate) const RADAU_WEIGHTS: [f64; 3] = RADAU_PARTIAL[2];

/// Row `i` integrates from 0 to node `i` of [`GAUSS_4`], from the values at all its nodes.
pub(crate) const GAUSS_4_PARTIAL: [[f64; 4]; 4] = {
    let mut matrix = [[0.0; 4]; 4];
    let mut entry = 0;
    while entry < 64 {
        let (i, j, g) = (entry / 16, entry / 4 % 4, entry % 4);
        let x = GAUSS_4[i].0 * GAUSS_4[g].0;
        let (mut lagrange, mut m) = (1.0, 0);
        while m < 4 {
            if m != j {
                lagrange *= (x - GAUSS_4[m].0) / (GAUSS_4[j].0 - GAUSS_4[m].0);
            }
            m += 1;
        }
        matrix[i][j] += GAUSS_4[i].0 * GAUSS_4[g].1 * lagrange;
        entry += 1;
    }
    matrix
};

/// The Gauss rule for the time integral of a scheme of this order.
pub(crate) const fn gauss_for_order(order: usize) -> &'static [(f64, f64)] {
    match order {
        0..=2 => &[(0.5, 1.0)],
        3..=4 => &GAUSS_2,
        _ => &GAUSS_3,
    }
}

/// The mean of `x^i` on [-1/2, 1/2], as far as a product of two quartics needs.
pub(crate) const POWER_MEANS: [f64; 9] =
    [1.0, 0.0, 1.0 / 12.0, 0.0, 1.0 / 80.0, 0.0, 1.0 / 448.0, 0.0, 1.0 / 2304.0];
/// The same for one quartic.
pub(crate) const CELL_MOMENTS: [f64; 5] = *POWER_MEANS.first_chunk().unwrap();

/// The nodes of [`LOBATTO_5`] on [a, b]. The ends lie `margin` inside, so that a jump at an end is
/// seen from the correct side.
pub(crate) fn inner_nodes(a: f64, b: f64, margin: f64) -> [f64; 5] {
    let margin = margin.min(0.01 * (b - a));
    LOBATTO_5.map(|(node, _)| (a + node * (b - a)).max(a + margin).min(b - margin))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn rules_integrate_polynomials_of_their_degree() {
        for (rule, degree) in [(&GAUSS_2[..], 3), (&GAUSS_3, 5), (&GAUSS_4, 7), (&LOBATTO_5, 7)] {
            let sum: f64 = rule.iter().map(|(x, w)| w * x.powi(degree)).sum();
            assert!((sum - 1.0 / f64::from(degree + 1)).abs() < 1e-15);
        }
    }
}
