//! Allocates registers for the operations of a tick, and encodes them as an x86-64 loop over the
//! ticks.

use iced_x86::{Code, Encoder, IcedError, Instruction, MemoryOperand, Register};

use super::graph::{Address, Array, Binary, Dataflow, Operation, Value};
use crate::accelerator::compile::Source;

const VECTOR_BYTES: usize = 32;
const REGISTERS: usize = 16;
/// The predicates of the instruction `vcmppd`.
const IS_EQUAL: u32 = 0;
const IS_LESS: u32 = 1;

/// The registers that hold the arguments of `Entry`.
const VIEW: Register = Register::RDI;
const COEFFICIENTS: Register = Register::RSI;
const TICKS: Register = Register::RDX;
const SCRATCH: Register = Register::RCX;
/// The pointers to the states. The ticks write to two scratch buffers in turn, so that the view is
/// unchanged if a tick fails.
const STATES: Register = Register::R8;
const NEXT: Register = Register::R9;
const AFTER_NEXT: Register = Register::R10;

/// Returns the machine code of a function with the signature `Entry`, and the initial value of each
/// vector of its scratch memory. The function returns 0 if the vector at `finite_check` is
/// non-finite after the last tick.
pub(super) fn assemble(
    mut graph: Dataflow,
    order: &[Value],
    finite_check: Address,
    source: Source,
) -> (Vec<u8>, Vec<f64>) {
    use Code::*;
    let rows = source.layout.rows.len();
    let [first, second] = [rows; 2].map(|count| graph.reserve(count));
    let mut code = Assembler::new(graph, order, source);
    let ymm = vector_register(0);

    code.add(Instruction::with2(Mov_r64_rm64, STATES, VIEW));
    code.add(Instruction::with2(Lea_r64_m, NEXT, code.at(first)));
    code.add(Instruction::with2(Lea_r64_m, AFTER_NEXT, code.at(second)));
    code.add(Instruction::with3(
        VEX_Vxorpd_ymm_ymm_ymmm256,
        ymm,
        ymm,
        ymm,
    ));
    code.store(finite_check, 0);

    let tick = code.length;
    order.iter().for_each(|&value| code.compute(value));
    code.add(Instruction::with2(Mov_r64_rm64, STATES, NEXT));
    code.add(Instruction::with2(Xchg_rm64_r64, NEXT, AFTER_NEXT));
    code.add(Instruction::with1(Dec_rm64, TICKS));
    code.add(Instruction::with_branch(Jne_rel32_64, tick));

    // a − a is NaN unless a is finite, so comparing it with itself tests all four lanes. The final
    // states are then copied to the view. After a failure, `VIEW` is first pointed at those states,
    // so that the copy changes nothing.
    code.load(0, finite_check);
    code.add(Instruction::with3(
        VEX_Vsubpd_ymm_ymm_ymmm256,
        ymm,
        ymm,
        ymm,
    ));
    let compare = VEX_Vcmppd_ymm_ymm_ymmm256_imm8;
    code.add(Instruction::with4(compare, ymm, ymm, ymm, IS_EQUAL));
    code.add(Instruction::with2(
        VEX_Vmovmskpd_r32_ymm,
        Register::EAX,
        ymm,
    ));
    code.add(Instruction::with2(Cmp_rm32_imm8, Register::EAX, 0b1111));
    code.add(Instruction::with1(Sete_rm8, Register::AL));
    code.add(Instruction::with2(Cmovne_r64_rm64, VIEW, STATES));
    for row in 0..rows {
        code.load(0, (Array::States, row));
        code.store((Array::View, row), 0);
    }
    code.add(Ok(Instruction::with(VEX_Vzeroupper)));
    code.add(Ok(Instruction::with(Retnq)));
    (code.encoder.take_buffer(), code.graph.scratch)
}

fn vector_register(index: usize) -> Register {
    Register::YMM0 + index as u32
}

struct Assembler<'a> {
    encoder: Encoder,
    /// The number of bytes encoded so far.
    length: u64,
    source: Source<'a>,
    graph: Dataflow,
    /// For each value, the positions in the schedule of its remaining uses. The next use is last.
    uses: Vec<Vec<usize>>,
    /// The address of each value that has a copy in memory.
    addresses: Vec<Option<Address>>,
    /// The value in each vector register.
    held: [Option<Value>; REGISTERS],
}

impl<'a> Assembler<'a> {
    fn new(graph: Dataflow, order: &[Value], source: Source<'a>) -> Self {
        let mut uses = vec![Vec::new(); graph.operations.len()];
        for (time, &user) in order.iter().enumerate().rev() {
            (graph.operations[user].operands()).for_each(|operand| uses[operand].push(time));
        }
        Self {
            encoder: Encoder::new(64),
            length: 0,
            source,
            addresses: vec![None; uses.len()],
            graph,
            uses,
            held: [None; REGISTERS],
        }
    }

    fn add(&mut self, instruction: Result<Instruction, IcedError>) {
        let encoded = instruction.and_then(|valid| self.encoder.encode(&valid, self.length));
        self.length += encoded.expect("the operands fit the instruction") as u64;
    }

    fn at(&self, (array, index): Address) -> MemoryOperand {
        let Source { layout, sums, .. } = self.source;
        let (base, length) = match array {
            Array::States => (STATES, layout.rows.len()),
            Array::Next => (NEXT, layout.rows.len()),
            Array::View => (VIEW, sums.view_length()),
            Array::Coefficients => (COEFFICIENTS, layout.columns.len()),
            Array::Scratch => (SCRATCH, self.graph.scratch.len()),
        };
        assert!(index < length, "a kernel reads only its own arrays");
        MemoryOperand::with_base_displ(base, (VECTOR_BYTES * index) as i64)
    }

    fn load(&mut self, register: usize, address: Address) {
        let (code, to) = (Code::VEX_Vmovupd_ymm_ymmm256, vector_register(register));
        self.add(Instruction::with2(code, to, self.at(address)));
    }

    fn store(&mut self, address: Address, register: usize) {
        let (code, from) = (Code::VEX_Vmovupd_ymmm256_ymm, vector_register(register));
        self.add(Instruction::with2(code, self.at(address), from));
    }

    /// Frees the register whose next use is farthest away (Belady's rule). Its value is spilled to
    /// memory if it is still needed and has no copy there.
    fn free_register(&mut self) -> usize {
        let next_use = |register: usize| self.uses[self.held[register]?].last();
        let register = (0..REGISTERS)
            .max_by_key(|&register| next_use(register).unwrap_or(&usize::MAX))
            .unwrap_or(0);
        if let Some(value) = self.held[register].take()
            && !self.uses[value].is_empty()
            && self.addresses[value].is_none()
        {
            let address = self.graph.reserve(1);
            self.addresses[value] = Some(address);
            self.store(address, register);
        }
        register
    }

    /// The register that holds a value. The value is loaded from memory if necessary.
    fn register_of(&mut self, value: Value) -> usize {
        if let Some(register) = self.held.iter().position(|held| *held == Some(value)) {
            return register;
        }
        let register = self.free_register();
        self.load(register, self.addresses[value].expect("it was saved"));
        self.held[register] = Some(value);
        register
    }

    /// The address of a value, if it is not in a register and this is its last use. An instruction
    /// can then read it directly from memory.
    fn last_read_of(&self, value: Value) -> Option<Address> {
        self.addresses[value]
            .filter(|_| self.uses[value].len() == 1 && !self.held.contains(&Some(value)))
    }

    /// Allocates the register for an operation's result. Its operands must already be loaded.
    fn target(&mut self, value: Value, operation: Operation) -> Register {
        (operation.operands()).for_each(|operand| _ = self.uses[operand].pop());
        let register = self.free_register();
        self.held[register] = Some(value);
        vector_register(register)
    }

    /// Encodes the operation that gives a value.
    fn compute(&mut self, value: Value) {
        let operation = self.graph.operations[value];
        match operation {
            Operation::Read(address) => self.addresses[value] = Some(address),
            Operation::Write(address, a) => {
                let register = self.register_of(a);
                self.uses[a].pop();
                self.store(address, register);
            }
            Operation::SquareRoot(a) => {
                let a = vector_register(self.register_of(a));
                let target = self.target(value, operation);
                self.add(Instruction::with2(Code::VEX_Vsqrtpd_ymm_ymmm256, target, a));
            }
            Operation::Binary(binary, mut a, mut b) => {
                // Only the second operand can be read straight from memory.
                if matches!(binary, Binary::Add | Binary::Multiply)
                    && self.last_read_of(a).is_some()
                {
                    (a, b) = (b, a);
                }
                let (code, a) = (code_of(binary), vector_register(self.register_of(a)));
                if let Some(address) = self.last_read_of(b).filter(|_| binary != Binary::IsLess) {
                    let target = self.target(value, operation);
                    return self.add(Instruction::with3(code, target, a, self.at(address)));
                }
                let b = vector_register(self.register_of(b));
                let target = self.target(value, operation);
                self.add(match binary {
                    Binary::IsLess => Instruction::with4(code, target, a, b, IS_LESS),
                    _ => Instruction::with3(code, target, a, b),
                });
            }
        }
    }
}

fn code_of(binary: Binary) -> Code {
    match binary {
        Binary::Add => Code::VEX_Vaddpd_ymm_ymm_ymmm256,
        Binary::Subtract => Code::VEX_Vsubpd_ymm_ymm_ymmm256,
        Binary::Multiply => Code::VEX_Vmulpd_ymm_ymm_ymmm256,
        Binary::Divide => Code::VEX_Vdivpd_ymm_ymm_ymmm256,
        Binary::Greater => Code::VEX_Vmaxpd_ymm_ymm_ymmm256,
        Binary::Lesser => Code::VEX_Vminpd_ymm_ymm_ymmm256,
        Binary::IsLess => Code::VEX_Vcmppd_ymm_ymm_ymmm256_imm8,
        Binary::And => Code::VEX_Vandpd_ymm_ymm_ymmm256,
        Binary::AndNot => Code::VEX_Vandnpd_ymm_ymm_ymmm256,
        Binary::Or => Code::VEX_Vorpd_ymm_ymm_ymmm256,
    }
}
