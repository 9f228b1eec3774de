//! From a graph to a list of instructions on as few registers as it readily allows.

use super::graph::{Graph, Id, Node, Op, Routine};
use std::sync::Arc;

#[derive(Clone, Copy)]
pub(super) struct Instruction {
    pub op: Op,
    /// The register of the result, or the index of a call.
    pub to: u32,
    pub from: [u32; 4],
    pub constant: f64,
}

pub(super) struct Call {
    pub routine: Arc<Routine>,
    /// The registers of its operands, and of those results that are used.
    pub from: Vec<u32>,
    pub to: Vec<Option<u32>>,
}

/// A function from some numbers to others. Its inputs are put in the first registers.
pub(crate) struct Tape {
    pub(super) instructions: Vec<Instruction>,
    pub(super) calls: Vec<Call>,
    /// The number of each input that it uses.
    pub inputs: Vec<u64>,
    /// The register of each result.
    pub outputs: Vec<u32>,
    /// How many registers it has, and how many more its routines need.
    pub(super) registers: usize,
    pub(super) nested: usize,
}

impl Tape {
    /// With `fuses`, a product that is only added to something joins that sum, and is not rounded.
    pub(super) fn new(graph: &Graph, outputs: &[Id], fuses: bool) -> Self {
        let mut nodes = graph.nodes.clone();
        let uses = count_uses(graph, &nodes, outputs);
        for id in (0..nodes.len()).filter(|&id| uses[id] > 0) {
            nodes[id] = lowered(graph, nodes[id], &|id| fuses && uses[id as usize] == 1);
        }
        let mut uses = count_uses(graph, &nodes, outputs);
        let live: Vec<usize> = (0..nodes.len()).filter(|&id| uses[id] > 0).collect();
        let mut tape = Self {
            instructions: Vec::new(),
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
        for &id in &live {
            let node = nodes[id];
            if matches!(node.op, Op::Input | Op::Constant | Op::Result) {
                continue;
            }
            let operands = operands(graph, &nodes[id]);
            let from: Vec<u32> = operands.iter().map(|&id| tape.load(&mut registers, &nodes, id)).collect();
            for &operand in operands {
                uses[operand as usize] -= 1;
                if uses[operand as usize] == 0 {
                    registers.free.extend(registers.of[operand as usize]);
                }
            }
            let mut instruction =
                Instruction { op: node.op, to: 0, from: [0; 4], constant: f64::from_bits(node.tag) };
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
        tape.registers = registers.count.max(1) as usize;
        tape
    }

    /// The register of a node. A constant gets one when it is first needed.
    fn load(&mut self, registers: &mut Registers, nodes: &[Node], id: Id) -> u32 {
        registers.of[id as usize].unwrap_or_else(|| {
            let (to, constant) = (registers.take(id as usize), f64::from_bits(nodes[id as usize].tag));
            self.instructions.push(Instruction { op: Op::Constant, to, from: [0; 4], constant });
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
fn lowered(graph: &Graph, mut node: Node, may_fuse: &dyn Fn(Id) -> bool) -> Node {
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
    let with = |op: Op, constant: f64| Node { op, operands: [a, c, 0, 0], tag: constant.to_bits() };
    match (node.op, graph.value(b)) {
        (Multiply, Some(k)) => with(Scale, k),
        (Add, Some(k)) => with(Shift, k),
        (Subtract, Some(k)) => with(Shift, -k),
        (MultiplyAdd, Some(k)) => with(ScaleAdd, k),
        (SubtractProduct, Some(k)) => with(ScaleAdd, -k),
        _ => node,
    }
}
