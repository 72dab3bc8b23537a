//! Generates the code for the gradients of the non-quadratic terms. For functions such as `exp`,
//! the code calls back into `value` and `slope`.

use cranelift_codegen::ir::condcodes::FloatCC;
use cranelift_codegen::ir::types::{F64, I64};
use cranelift_codegen::ir::{InstBuilder, Value};
use saddlesim_model::Unary;

use super::Code;
use crate::accelerator::kernel::{Instruction, Op};

extern "C" fn value(function: &Unary, a: f64) -> f64 {
    function.value(a)
}

extern "C" fn slope(function: &Unary, a: f64) -> f64 {
    function.slope(a)
}

impl Code<'_, '_> {
    /// Generates the program. For each pair of rows, it returns the values to add to the pair, in
    /// order.
    pub(super) fn run_program(&mut self, pairs: usize) -> Vec<Vec<Value>> {
        let mut nonlinear = vec![Vec::new(); pairs];
        let mut registers = vec![self.zero; self.source.layout.registers + 1];
        for instruction in self.source.program {
            match *instruction {
                Instruction::Set { target, ref op } => {
                    registers[target as usize] = self.evaluate(op, &registers)
                }
                Instruction::Accumulate { row, slot, source } => {
                    let coefficient = self.coefficients.load(self.builder, F64, slot as usize);
                    let product = self
                        .builder
                        .ins()
                        .fmul(registers[source as usize], coefficient);
                    let mut pair = [self.zero; 2];
                    pair[row as usize % 2] = product;
                    nonlinear[row as usize / 2].push(self.pack(pair[0], pair[1]));
                }
                _ => unreachable!("the program is unrolled"),
            }
        }
        nonlinear
    }

    pub(super) fn evaluate(&mut self, op: &Op, registers: &[Value]) -> Value {
        let at = |register: &u32| registers[*register as usize];
        match op {
            Op::Number(number) => self.builder.ins().f64const(*number),
            Op::Load(column) => self.read(*column),
            Op::Add(a, b) => self.builder.ins().fadd(at(a), at(b)),
            Op::Scale(factor, a) => {
                let factor = self.builder.ins().f64const(*factor);
                self.builder.ins().fmul(at(a), factor)
            }
            Op::Mul(a, b) => self.builder.ins().fmul(at(a), at(b)),
            Op::Div(a, b) => self.builder.ins().fdiv(at(a), at(b)),
            Op::Max(a, b) => {
                let less = self.builder.ins().fcmp(FloatCC::LessThan, at(a), at(b));
                self.builder.ins().select(less, at(b), at(a))
            }
            Op::Value(function, a) => self.call(value, function, at(a)),
            Op::Slope(function, a) => self.call(slope, function, at(a)),
        }
    }

    fn call(
        &mut self,
        callee: extern "C" fn(&Unary, f64) -> f64,
        function: &Unary,
        a: Value,
    ) -> Value {
        let callee = self.builder.ins().iconst(I64, callee as usize as i64);
        let function = self
            .builder
            .ins()
            .iconst(I64, std::ptr::from_ref(function) as i64);
        let call = self
            .builder
            .ins()
            .call_indirect(self.unary_call, callee, &[function, a]);
        self.builder.inst_results(call)[0]
    }
}
