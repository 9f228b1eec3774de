//! From a graph to a list of instructions on as few registers as it readily allows.

use super::code::{Call, Instruction, Op, Routine, Tape};
use super::graph::{Graph, Id, Node};
use std::sync::Arc;

/// An operation is moved ahead of up to so many others. More would need more registers than the cache holds.
const WINDOW: usize = 256;

/// Which operations a tape does in one instruction.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Fusing {
    /// None, as a tape that runs on series needs.
    None,
    /// Those that round as they would apart.
    Exact,
    All,
}

/// A node with the constants of its instruction.
type Lowered = (Node, [f64; 2]);

impl Tape {
    pub(super) fn new(graph: &Graph, outputs: &[Id], fusing: Fusing) -> Self {
        let (mut nodes, mut constants) = (graph.nodes.clone(), vec![[0.0; 2]; graph.nodes.len()]);
        let uses = count_uses(graph, &nodes, outputs);
        for id in (0..nodes.len()).filter(|&id| uses[id] > 0) {
            let sole =
                |id: Id| (uses[id as usize] == 1).then(|| (nodes[id as usize], constants[id as usize]));
            let lowered = lowered(graph, nodes[id], &|id| fusing == Fusing::All && uses[id as usize] == 1);
            (nodes[id], constants[id]) = paired(lowered, fusing, &sole).unwrap_or(lowered);
        }
        let mut uses = count_uses(graph, &nodes, outputs);
        let live: Vec<usize> = (0..nodes.len()).filter(|&id| uses[id] > 0).collect();
        let mut tape = Self {
            instructions: Vec::new(),
            runs: Vec::new(),
            calls: Vec::new(),
            inputs: Vec::new(),
            outputs: Vec::new(),
            registers: 0,
            nested: 0,
        };
        let mut registers = Registers { of: vec![None; nodes.len()], free: Vec::new(), count: 0 };
        for &id in live.iter().filter(|&&id| nodes[id].op == Op::Input) {
            registers.take(id);
            tape.inputs.push(nodes[id].tag);
        }
        for id in schedule(graph, &nodes, &live) {
            let node = nodes[id];
            let operands = operands(graph, &nodes[id]);
            let from: Vec<u32> = operands.iter().map(|&id| tape.load(&mut registers, &nodes, id)).collect();
            for &operand in operands {
                uses[operand as usize] -= 1;
                if uses[operand as usize] == 0 {
                    registers.free.extend(registers.of[operand as usize]);
                }
            }
            let mut instruction = Instruction { op: node.op, to: 0, from: [0; 4], constants: constants[id] };
            if node.op == Op::Call {
                let routine = Arc::clone(&graph.calls[node.tag as usize].0);
                if let Routine::Iterate { body, state, .. } = &*routine {
                    tape.nested = tape.nested.max(from.len() + state + 1 + body.registers + body.nested);
                }
                let results = id + 1..=id + routine.results();
                let to = results.map(|id| (uses[id] > 0).then(|| registers.take(id))).collect();
                instruction.to = tape.calls.len() as u32;
                tape.calls.push(Call { routine, from, to });
            } else {
                instruction.from[..from.len()].copy_from_slice(&from);
                instruction.to = registers.take(id);
            }
            tape.instructions.push(instruction);
        }
        tape.outputs = outputs.iter().map(|&id| tape.load(&mut registers, &nodes, id)).collect();
        let runs = tape.instructions.chunk_by(|a, b| a.op == b.op);
        tape.runs = runs.map(|run| (run[0].op, run.len() as u32)).collect();
        tape.registers = registers.count.max(1) as usize;
        tape
    }

    /// The register of a node. A constant gets one when it is first needed.
    fn load(&mut self, registers: &mut Registers, nodes: &[Node], id: Id) -> u32 {
        registers.of[id as usize].unwrap_or_else(|| {
            let (to, constant) = (registers.take(id as usize), f64::from_bits(nodes[id as usize].tag));
            self.instructions.push(Instruction {
                op: Op::Constant,
                to,
                from: [0; 4],
                constants: [constant; 2],
            });
            to
        })
    }

    /// How many operations it has, with those of its routines once.
    pub(crate) fn len(&self) -> usize {
        let nested = |call: &Call| match &*call.routine {
            Routine::Iterate { body, .. } => body.len(),
            Routine::Expand(_) => 0,
        };
        self.instructions.len() + self.calls.iter().map(nested).sum::<usize>()
    }
}

struct Registers {
    of: Vec<Option<u32>>,
    free: Vec<u32>,
    count: u32,
}

impl Registers {
    fn take(&mut self, id: usize) -> u32 {
        let register = self.free.pop().unwrap_or(self.count);
        (self.of[id], self.count) = (Some(register), self.count.max(register + 1));
        register
    }
}

fn operands<'a>(graph: &'a Graph, node: &'a Node) -> &'a [Id] {
    if node.op == Op::Call { &graph.calls[node.tag as usize].1 } else { &node.operands[..node.op.arity()] }
}

/// The operations among the `live` nodes, in an order that has long runs of one kind. A change of kind is a jump that
/// the processor often fails to foresee.
fn schedule(graph: &Graph, nodes: &[Node], live: &[usize]) -> Vec<usize> {
    let is_operation = |&id: &usize| !matches!(nodes[id].op, Op::Input | Op::Constant | Op::Result);
    let mut is_done: Vec<bool> =
        nodes.iter().map(|node| matches!(node.op, Op::Input | Op::Constant)).collect();
    let (mut later, mut waiting, mut order) =
        (live.iter().copied().filter(is_operation), Vec::new(), Vec::new());
    loop {
        waiting.extend(later.by_ref().take(WINDOW - waiting.len()));
        let Some(op) = waiting.first().map(|&id| nodes[id].op) else { return order };
        waiting.retain(|&id| {
            let is_next =
                nodes[id].op == op && operands(graph, &nodes[id]).iter().all(|&id| is_done[id as usize]);
            if is_next {
                let results =
                    if op == Op::Call { graph.calls[nodes[id].tag as usize].0.results() } else { 0 };
                is_done[id..=id + results].fill(true);
                order.push(id);
            }
            !is_next
        });
    }
}

/// How often each node is needed for the `outputs`.
fn count_uses(graph: &Graph, nodes: &[Node], outputs: &[Id]) -> Vec<u32> {
    let mut uses = vec![0; nodes.len()];
    outputs.iter().for_each(|&id| uses[id as usize] += 1);
    for (id, node) in nodes.iter().enumerate().rev() {
        if uses[id] > 0 {
            operands(graph, node).iter().for_each(|&operand| uses[operand as usize] += 1);
        }
    }
    uses
}

/// The node with any product that `may_fuse`, and with a constant operand in its instruction.
fn lowered(graph: &Graph, mut node: Node, may_fuse: &dyn Fn(Id) -> bool) -> Lowered {
    use Op::*;
    let product = |id: Id| Some(graph.nodes[id as usize]).filter(|node| node.op == Multiply && may_fuse(id));
    if let Node { op: op @ (Add | Subtract), operands: [a, b, ..], .. } = node {
        let fused = |[if_sum, otherwise]: [Op; 2], product: Node, other: Id| Node {
            op: if op == Add { if_sum } else { otherwise },
            operands: [product.operands[0], product.operands[1], other, 0],
            tag: 0,
        };
        let right = product(b).map(|product| fused([MultiplyAdd, SubtractProduct], product, a));
        let left = || product(a).map(|product| fused([MultiplyAdd, MultiplySubtract], product, b));
        node = right.or_else(left).unwrap_or(node);
    }
    let [a, b, c, _] = node.operands;
    let with = |op: Op, constant: f64| (Node { op, operands: [a, c, 0, 0], tag: 0 }, [constant, 0.0]);
    match (node.op, graph.value(b)) {
        (Multiply, Some(k)) => with(Scale, k),
        (Add, Some(k)) => with(Shift, k),
        (Subtract, Some(k)) => with(Shift, -k),
        (MultiplyAdd, Some(k)) => with(ScaleAdd, k),
        (SubtractProduct, Some(k)) => with(ScaleAdd, -k),
        _ => (node, [0.0; 2]),
    }
}

/// One instruction for a node and an operand of which it is the `sole` user.
fn paired((node, [k, _]): Lowered, fusing: Fusing, sole: &dyn Fn(Id) -> Option<Lowered>) -> Option<Lowered> {
    use Op::*;
    let [a, b, c, _] = node.operands;
    let of = |id: Id, op: Op| {
        sole(id)
            .filter(|inner| fusing != Fusing::None && inner.0.op == op)
            .map(|inner| (inner.0.operands, inner.1))
    };
    let made = |op: Op, operands: [Id; 4], constants: [f64; 2]| (Node { op, operands, tag: 0 }, constants);
    match node.op {
        ScaleAdd => of(b, Scale).map(|([b, ..], [other, _])| made(Blend, [a, b, 0, 0], [k, other])),
        MultiplyAdd => of(c, Multiply).map(|([c, d, ..], _)| made(Products, [a, b, c, d], [0.0; 2])),
        Scale => of(a, Multiply).map(|(operands, _)| made(ScaleProduct, operands, [k, 0.0])).or_else(|| {
            let sum = of(a, ScaleAdd).filter(|_| fusing == Fusing::All);
            sum.map(|(operands, [own, _])| made(Blend, operands, [k * own, k]))
        }),
        Add => [[a, b], [b, a]]
            .into_iter()
            .find_map(|[a, b]| Some(made(AddAbs, [a, of(b, Abs)?.0[0], 0, 0], [0.0; 2]))),
        Max => of(b, Abs).map(|([b, ..], _)| made(MaxAbs, [a, b, 0, 0], [0.0; 2])),
        _ => None,
    }
}
