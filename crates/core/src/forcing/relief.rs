//! What an area or a bed does that a high-order scheme cannot follow: it steps, is rough, or has crests.

use super::profile::Profile;
use crate::line::{End, HALO, copy_ghosts};
use crate::math::lanes::Lanes;
use crate::math::real::horner;

/// Two quartics that miss their face by this share of their ranges have a step between them. At a kink they miss it by less.
const STEP: f64 = 0.25;

/// A crest within this share of a cell from its centre is as near to both faces.
const CENTRAL: f64 = 1e-6;

/// In the units of the function. Each row has a value for each cell, but for the last.
pub(super) struct Relief {
    /// How far the highest point lies above the lowest.
    pub ranges: Vec<f64>,
    /// By how much the cell's parabola, continued, misses the means of its neighbours.
    pub roughness: Vec<f64>,
    /// The larger step at its two faces.
    pub steps: Vec<f64>,
    /// For each face, the value at the nearest crest or throat if that is the nearest face to it, and else `open`.
    pub crests: Vec<f64>,
}

impl Relief {
    /// `obstacle` picks the value that hinders the flow more, and never picks `open`.
    pub(super) fn of(
        profile: &Profile,
        (obstacle, open): (fn(f64, f64) -> f64, f64),
        cells: usize,
        ends: [End; 2],
    ) -> Self {
        let (len, is_periodic) = (profile.mean.len(), ends[0] == End::Periodic);
        let [mut ranges, mut roughness, mut steps] = [(); 3].map(|()| vec![0.0; len]);
        let mut crests = vec![open; len];
        let is_cell = |i: usize| is_periodic || (HALO..HALO + cells).contains(&i);
        let hinders = |a: f64, b: f64| a != b && obstacle(a, b) == a;
        let (mut before, mut nodes) = (profile.at_nodes(HALO - 1), profile.at_nodes(HALO));
        for i in HALO..HALO + cells {
            let after = profile.at_nodes(i + 1);
            ranges[i] = range(&nodes);
            let [_, slope, square, ..] = 0.0.load_each(&profile.cell, i);
            for (other, sign, face, others) in [(i - 1, -1.0, i, &before), (i + 1, 1.0, i + 1, &after)] {
                let ends = if sign < 0.0 { [nodes[0], others[4]] } else { [nodes[4], others[0]] };
                let mut gap = (profile.face[0][face] - ends[0]).abs();
                if is_cell(other) {
                    let continued = horner(&[profile.mean[i], slope, square], sign);
                    roughness[i] = roughness[i].max((continued - profile.mean[other]).abs());
                    gap = gap.max((profile.face[0][face] - ends[1]).abs());
                }
                if gap > STEP * ranges[i].max(range(others)) {
                    steps[i] = steps[i].max(gap);
                }
            }
            let row = [before[3], nodes[0], nodes[1], nodes[2], nodes[3], nodes[4], after[1]];
            let known = profile.crest(i);
            if let Some(crest) = known {
                for (face, _) in
                    [(i, -crest.offset), (i + 1, crest.offset)].into_iter().filter(|near| near.1 > -CENTRAL)
                {
                    crests[face] = obstacle(crests[face], crest.value);
                }
            }
            for n in usize::from(!is_cell(i - 1))..5 - usize::from(!is_cell(i + 1)) {
                if known.is_none() && hinders(row[n + 1], row[n]) && hinders(row[n + 1], row[n + 2]) {
                    // One at the centre goes to the face on its higher side, or to both.
                    let is_left = n < 2 || (n == 2 && !hinders(row[n + 2], row[n]));
                    let is_right = n > 2 || (n == 2 && !hinders(row[n], row[n + 2]));
                    for (face, takes) in [(i, is_left), (i + 1, is_right)] {
                        crests[face] = obstacle(crests[face], if takes { row[n + 1] } else { open });
                    }
                }
            }
            (before, nodes) = (nodes, after);
        }
        for &(face, value) in &profile.sills {
            crests[face] = obstacle(crests[face], value);
        }
        if is_periodic {
            let seam = obstacle(crests[HALO], crests[HALO + cells]);
            (crests[HALO], crests[HALO + cells]) = (seam, seam);
        }
        [&mut ranges, &mut roughness, &mut steps]
            .into_iter()
            .for_each(|row| copy_ghosts(row, cells, ends, 1.0));
        Self { ranges, roughness, steps, crests }
    }
}

fn range(values: &[f64; 5]) -> f64 {
    values.iter().copied().fold(f64::NEG_INFINITY, f64::max)
        - values.iter().copied().fold(f64::INFINITY, f64::min)
}
