//! Brings a chain whose cells have moved to a state from which it can go on.

use super::chain::Chain;
use super::setting::{Books, Cause, Setting, Trouble};
use super::survey::{Rows, survey};
use super::{birth, collision, mesh, promotion, release};

/// Each event can cause another, but seldom more than three in a row.
const ROUNDS: usize = 20;

/// Handles collisions, bursts and births, and leaves the chain surveyed. See [`survey`] for the `rows`.
pub(crate) fn prepare<const N: usize>(
    chain: &mut Chain<N>,
    setting: &Setting<N>,
    rows: Option<&Rows<N>>,
    books: &mut Books<N>,
) -> Result<(), Trouble> {
    for round in 0..ROUNDS {
        // Waves that are born within a sliver of one another would collide and be born again for ever.
        let setting = &Setting {
            weakest: if 2 * round < ROUNDS { setting.weakest } else { f64::INFINITY },
            ..*setting
        };
        collision::close(chain, setting, books)?;
        let lost = survey(chain, setting, rows, &books.memories)?;
        books.released += lost.len() as u64;
        lost.iter().for_each(|&i| chain.release(i));
        let has_changed = !lost.is_empty()
            || birth::burst(chain, setting, books)
            || mesh::remesh(chain, setting)
            || birth::deliver(chain, setting, rows.is_some(), books)?;
        if !has_changed {
            books.orphans.clear();
            return Ok(());
        }
    }
    Err(Cause::Inadmissible.at(chain.x(1 % chain.len())))
}

/// The same between two steps of the grid, when waves are also released and caps are fitted to their fronts. If it
/// `is_searching`, shocks that have formed become fronts.
pub(crate) fn settle<const N: usize>(
    chain: &mut Chain<N>,
    setting: &Setting<N>,
    (rows, is_searching): (&mut Rows<N>, bool),
    books: &mut Books<N>,
) -> Result<(), Trouble> {
    prepare(chain, setting, Some(rows), books)?;
    let has_changed = release::review(chain, setting, books);
    if is_searching {
        promotion::promote(chain, setting, rows, books);
    }
    if mesh::regrid(chain, setting, rows) || has_changed {
        prepare(chain, setting, Some(rows), books)?;
    }
    Ok(())
}
