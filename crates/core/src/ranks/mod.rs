//! The processes that share a run, and what they do together.
//!
//! Every rank must make the same calls in the same order. Values travel on a binomial tree, so a call takes a
//! time that grows with the logarithm of their number.

mod wire;

use std::sync::Arc;
pub use wire::Wire;

/// Carries messages between ranks. Those from one rank to another arrive in their order.
pub trait Link: Send + Sync {
    /// The index of this rank, and the number of ranks.
    fn place(&self) -> (usize, usize);
    /// It may wait until the other rank receives.
    fn send(&self, to: usize, bytes: &[u8]);
    /// What that rank sends next.
    fn receive(&self, from: usize) -> Vec<u8>;
    /// Sends and receives all these at once. While they travel it calls `meanwhile`, until that returns false.
    fn exchange(
        &self,
        sends: &[(usize, &[f64])],
        receives: &mut [(usize, &mut [f64])],
        meanwhile: &mut dyn FnMut() -> bool,
    );
}

/// By default, one process alone.
#[derive(Clone, Default)]
pub struct Ranks(Option<Arc<dyn Link>>);

fn bytes_of(value: &impl Wire) -> Vec<u8> {
    let mut bytes = Vec::new();
    value.put(&mut bytes);
    bytes
}

impl Ranks {
    /// Those of a `link`.
    pub fn new(link: Arc<dyn Link>) -> Self {
        Self(Some(link).filter(|link| link.place().1 > 1))
    }

    /// The index of this one.
    pub fn rank(&self) -> usize {
        self.0.as_ref().map_or(0, |link| link.place().0)
    }

    /// How many there are.
    pub fn count(&self) -> usize {
        self.0.as_ref().map_or(1, |link| link.place().1)
    }

    /// Whether there is no other.
    pub fn is_alone(&self) -> bool {
        self.0.is_none()
    }

    /// Whether this is the one that prints, and that keeps the files.
    pub fn is_first(&self) -> bool {
        self.rank() == 0
    }

    /// The rank above this one in the tree, and those below it, in their order.
    fn tree(&self) -> (Option<usize>, impl DoubleEndedIterator<Item = usize>) {
        let (rank, count) = (self.rank(), self.count());
        let below = (0..rank.trailing_zeros().min(count.ilog2() + 1)).map(move |level| rank + (1 << level));
        ((rank > 0).then(|| rank & (rank - 1)), below.filter(move |&other| other < count))
    }

    /// The values of all ranks, merged in their order, on the first rank alone.
    pub fn merged_on_first<T: Wire>(&self, mut value: T, merge: impl Fn(&mut T, T)) -> Option<T> {
        let Some(link) = &self.0 else { return Some(value) };
        let (above, below) = self.tree();
        below.for_each(|other| merge(&mut value, T::take(&mut &link.receive(other)[..])));
        above.iter().for_each(|&above| link.send(above, &bytes_of(&value)));
        above.is_none().then_some(value)
    }

    /// The `value` of the first rank, on all. The others need none.
    pub fn told<T: Wire>(&self, value: Option<T>) -> T {
        let (above, below) = self.tree();
        let (Some(link), Some(above)) = (&self.0, above) else {
            let value = value.expect("the first rank has a value");
            if let Some(link) = &self.0 {
                let bytes = bytes_of(&value);
                below.rev().for_each(|other| link.send(other, &bytes));
            }
            return value;
        };
        let bytes = link.receive(above);
        below.rev().for_each(|other| link.send(other, &bytes));
        T::take(&mut &bytes[..])
    }

    /// The values of all ranks, merged in their order, on all.
    pub fn merged<T: Wire>(&self, value: T, merge: impl Fn(&mut T, T)) -> T {
        self.told(self.merged_on_first(value, merge))
    }

    /// The value of the first rank that has one.
    pub fn first_of<T: Wire>(&self, value: Option<T>) -> Option<T> {
        self.merged(value, |own, other| *own = own.take().or(other))
    }

    /// Whether it holds on any rank.
    pub fn any(&self, holds: bool) -> bool {
        self.merged(holds, |own, other| *own |= other)
    }

    /// The largest of each of the `values` over the ranks.
    pub fn maxima(&self, values: Vec<f64>) -> Vec<f64> {
        self.merged(values, |own, other| {
            own.iter_mut().zip(other).for_each(|(own, other)| *own = own.max(other))
        })
    }

    /// What the first rank `deals` to this one.
    pub fn dealt<T: Wire>(&self, mut deal: impl FnMut(usize) -> T) -> T {
        match &self.0 {
            Some(link) if !self.is_first() => T::take(&mut &link.receive(0)[..]),
            link => {
                link.iter()
                    .for_each(|link| (1..self.count()).for_each(|to| link.send(to, &bytes_of(&deal(to)))));
                deal(0)
            }
        }
    }

    /// See [`Link::exchange`]. Only the ranks that are named take part.
    pub(crate) fn exchange(
        &self,
        sends: &[(usize, &[f64])],
        receives: &mut [(usize, &mut [f64])],
        meanwhile: &mut dyn FnMut() -> bool,
    ) {
        match &self.0 {
            Some(link) if !(sends.is_empty() && receives.is_empty()) => {
                link.exchange(sends, receives, meanwhile)
            }
            _ => while meanwhile() {},
        }
    }
}
