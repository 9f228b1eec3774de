//! The fronts of a line, and the segments between them.

use super::channel::Channel;
pub(crate) use super::flow::Cell;
pub(crate) use super::node::{Kind, Node};
use crate::wave::Side;
use std::ops::Range;

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Form {
    /// Two caps with cells of the grid between them. Where those reach an end, the cap has no width.
    Wide,
    /// Cells that stretch with the segment.
    Narrow,
    /// The same, but too narrow to take part. Its two fronts are waves of one Riemann problem, between the
    /// segments beyond, and its cells only keep account of what lies between them.
    Young,
    /// What closes the ring of a line that has ends.
    Outside,
}

#[derive(Clone)]
pub(crate) struct Segment<const N: usize> {
    /// That at its left end.
    pub node: Node<N>,
    pub material: usize,
    pub form: Form,
    /// Never empty.
    pub cells: Vec<Cell<N>>,
}

impl<const N: usize> Segment<N> {
    /// The cell at one end.
    pub(crate) fn last(&self, side: Side) -> &Cell<N> {
        &self.cells[side.pick(0, self.cells.len() - 1)]
    }

    pub(super) fn last_mut(&mut self, side: Side) -> &mut Cell<N> {
        let index = side.pick(0, self.cells.len() - 1);
        &mut self.cells[index]
    }

    pub(crate) fn end(&self, side: Side) -> f64 {
        self.last(side).face(side)
    }

    pub(crate) fn width(&self) -> f64 {
        self.end(Side::Right) - self.end(Side::Left)
    }

    /// Its cells of the grid, which on a periodic line may lie any number of periods outside it.
    pub(crate) fn run(&self) -> Range<i64> {
        if self.form == Form::Wide { self.cells[0].to as i64..self.cells[1].from as i64 } else { 0..0 }
    }

    /// Whether its cells of the grid reach its end on this `side`.
    pub(crate) fn is_bare(&self, side: Side) -> bool {
        self.form == Form::Wide && self.last(side).width() == 0.0
    }

    /// Whether its cells are its own, and move.
    pub(crate) fn is_moving(&self) -> bool {
        matches!(self.form, Form::Narrow | Form::Young)
    }
}

/// Nodes that are waves of one Riemann problem: one alone, or those around young segments.
#[derive(Clone, Copy)]
pub(super) struct Group {
    pub first: usize,
    pub count: usize,
}

/// A ring of segments. Each has the index of its left node, and on a periodic line its own choice of period.
#[derive(Clone)]
pub(crate) struct Chain<const N: usize> {
    pub segments: Vec<Segment<N>>,
}

impl<const N: usize> Chain<N> {
    /// That of a line without fronts.
    pub(crate) fn plain(channel: &Channel, material: usize) -> Self {
        let point = |x: f64| Cell::new(x, x, [0.0; N]);
        let segment = |kind, form, cells| Segment { node: Node::new(0, kind), material, form, cells };
        let caps = vec![point(0.0), point(channel.length())];
        let segments = if channel.is_periodic {
            vec![segment(Kind::Released, Form::Wide, caps)]
        } else {
            let outside = segment(Kind::End(Side::Right), Form::Outside, vec![point(channel.length())]);
            vec![segment(Kind::End(Side::Left), Form::Wide, caps), outside]
        };
        Self { segments }
    }

    /// Its material, if the grid holds everything.
    pub(crate) fn plain_material(&self) -> Option<usize> {
        let mut inside = self.segments.iter().filter(|segment| segment.form != Form::Outside);
        let only = inside.next().filter(|_| inside.next().is_none())?;
        Side::BOTH.iter().all(|&side| only.is_bare(side)).then_some(only.material)
    }

    pub(crate) fn len(&self) -> usize {
        self.segments.len()
    }

    pub(crate) fn next(&self, i: usize) -> usize {
        (i + 1) % self.len()
    }

    pub(crate) fn previous(&self, i: usize) -> usize {
        (i + self.len() - 1) % self.len()
    }

    pub(crate) fn node(&self, i: usize) -> &Node<N> {
        &self.segments[i].node
    }

    pub(crate) fn x(&self, i: usize) -> f64 {
        self.segments[i].end(Side::Left)
    }

    /// The segments on the two sides of a node. What is outside an end has the material inside.
    pub(crate) fn around(&self, i: usize) -> [&Segment<N>; 2] {
        let [left, right] = [&self.segments[self.previous(i)], &self.segments[i]];
        [
            if left.form == Form::Outside { right } else { left },
            if right.form == Form::Outside { left } else { right },
        ]
    }

    /// Whether a node has cells of its own next to it. Otherwise the grid's scheme serves it.
    pub(crate) fn is_active(&self, i: usize) -> bool {
        let [left, right] = [&self.segments[self.previous(i)], &self.segments[i]];
        !(left.is_bare(Side::Right)
            || right.is_bare(Side::Left)
            || [left.form, right.form] == [Form::Outside; 2])
    }

    pub(super) fn groups(&self) -> Vec<Group> {
        let is_young = |i: usize| self.segments[i % self.len()].form == Form::Young;
        let starts = (0..self.len()).filter(|&i| self.is_active(i) && !is_young(self.previous(i)));
        starts
            .map(|first| Group { first, count: 1 + (first..).take_while(|&i| is_young(i)).count() })
            .collect()
    }

    /// The index of each node of a group.
    pub(super) fn members(&self, group: Group) -> impl Iterator<Item = usize> + use<N> {
        let len = self.len();
        (group.first..group.first + group.count).map(move |i| i % len)
    }

    /// The segments on the left and right of a group.
    pub(super) fn beyond(&self, group: Group) -> [usize; 2] {
        [self.previous(group.first), (group.first + group.count - 1) % self.len()]
    }

    /// Moves a node, and with it the faces of its two cells.
    pub(super) fn advance_node(&mut self, channel: &Channel, i: usize, by: f64) {
        if matches!(self.node(i).kind, Kind::End(_)) {
            return;
        }
        let (previous, x) = (self.previous(i), self.x(i));
        let periods = channel.periods(x, self.segments[previous].end(Side::Right));
        self.segments[i].cells[0].from = x + by;
        self.segments[previous].last_mut(Side::Right).to = x + by + periods;
    }

    /// Leaves a wave to the capturing scheme.
    pub(crate) fn release(&mut self, i: usize) {
        self.segments[i].node =
            Node { kind: Kind::Released, speed: 0.0, is_due: false, ..self.segments[i].node };
        self.mature_around(i);
    }

    /// Parts a node from its group.
    pub(super) fn mature_around(&mut self, i: usize) {
        for segment in [self.previous(i), i] {
            if self.segments[segment].form == Form::Young {
                self.segments[segment].form = Form::Narrow;
            }
        }
    }

    /// Each cell that has a width, with its material.
    pub(crate) fn cells(&self) -> impl Iterator<Item = (usize, &Cell<N>)> {
        let cells = self
            .segments
            .iter()
            .flat_map(|segment| segment.cells.iter().map(|cell| (segment.material, cell)));
        cells.filter(|pair| pair.1.width() != 0.0)
    }

    /// How many waves are tracked.
    pub(crate) fn waves(&self) -> usize {
        self.segments.iter().filter(|segment| segment.node.kind.field().is_some()).count()
    }
}
