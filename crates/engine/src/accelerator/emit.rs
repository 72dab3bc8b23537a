//! Writes `Kernel::step` as Cranelift code, operation for operation, two rows to a vector.
//!
//! Where only one row of a pair has a summand, the other gets a 0. That changes no bit: a row's sum
//! starts from `0 − α·d`, so it is never −0.

use std::collections::HashMap;

use cranelift_codegen::ir::condcodes::FloatCC;
use cranelift_codegen::ir::types::{F64, F64X2, I64};
use cranelift_codegen::ir::{Block, BlockArg, InstBuilder, MemFlagsData, SigRef, Value};
use cranelift_frontend::FunctionBuilder;
use saddlesim_model::Unary;

use crate::accelerator::kernel::{Instruction, Layout, Op, Row};

/// The function of `Entry`: a loop over ticks, with the states as its variables.
pub(super) fn emit(
    builder: &mut FunctionBuilder,
    layout: &Layout,
    program: &[Instruction],
    view_length: usize,
    unary_call: SigRef,
) {
    let [entry, tick, commit, exit] = [(); 4].map(|()| builder.create_block());
    builder.append_block_params_for_function_params(entry);
    builder.switch_to_block(entry);
    let [view, coefficients, ticks] = [0, 1, 2].map(|index| builder.block_params(entry)[index]);
    let mut code = Code {
        view: Array {
            base: view,
            length: view_length,
        },
        coefficients: Array {
            base: coefficients,
            length: layout.columns.len(),
        },
        zero: builder.ins().f64const(0.0),
        states: Vec::new(),
        entries: HashMap::new(),
        builder,
        layout,
        unary_call,
    };
    let mut bounds = HashMap::new();
    let pairs: Vec<Pair> = layout
        .rows
        .chunks(2)
        .map(|rows| code.load_pair(rows, &mut bounds))
        .collect();
    let rows: Vec<Value> = (0..layout.rows.len())
        .map(|row| code.view.load(code.builder, row))
        .collect();
    let states: Vec<Value> = rows
        .chunks(2)
        .map(|pair| code.pack(pair[0], pair[pair.len() - 1]))
        .collect();
    code.builder.ins().jump(tick, &arguments(&states, ticks));

    let ticks = code.enter(tick);
    let (next, probe) = code.step(&pairs, program);
    let failed = code.builder.ins().fcmp(FloatCC::Unordered, probe, probe);
    code.builder
        .ins()
        .brif(failed, exit, &arguments(&code.states, ticks), commit, &[]);

    code.builder.switch_to_block(commit);
    let one = code.builder.ins().iconst(I64, 1);
    let left = code.builder.ins().isub(ticks, one);
    let carried = arguments(&next, left);
    code.builder
        .ins()
        .brif(left, tick, &carried, exit, &carried);

    let left = code.enter(exit);
    for row in 0..layout.rows.len() {
        let state = code.read(row as u32);
        code.builder
            .ins()
            .store(MemFlagsData::trusted(), state, view, code.view.offset(row));
    }
    code.builder.ins().return_(&[left]);
    code.builder.seal_all_blocks();
}

fn arguments(states: &[Value], ticks: Value) -> Vec<BlockArg> {
    states
        .iter()
        .chain([&ticks])
        .map(|&value| value.into())
        .collect()
}

extern "C" fn value(function: &Unary, a: f64) -> f64 {
    function.value(a)
}

extern "C" fn slope(function: &Unary, a: f64) -> f64 {
    function.slope(a)
}

#[derive(Clone, Copy)]
struct Array {
    base: Value,
    length: usize,
}

impl Array {
    fn offset(self, index: usize) -> i32 {
        assert!(
            index < self.length && index < 1 << 27,
            "a kernel reads only its own arrays"
        );
        8 * index as i32
    }

    fn load(self, builder: &mut FunctionBuilder, index: usize) -> Value {
        builder
            .ins()
            .load(F64, MemFlagsData::trusted(), self.base, self.offset(index))
    }
}

/// The vectors of two rows that stay the same from tick to tick.
struct Pair {
    constant: Value,
    /// Coefficients, and the two entries of the view that they multiply.
    summands: Vec<(Value, [u32; 2])>,
    lower: Value,
    upper: Value,
}

struct Code<'a, 'f> {
    builder: &'a mut FunctionBuilder<'f>,
    layout: &'a Layout,
    view: Array,
    coefficients: Array,
    unary_call: SigRef,
    zero: Value,
    /// In the current block: the pairs of states, and the single entries read so far.
    states: Vec<Value>,
    entries: HashMap<u32, Value>,
}

impl Code<'_, '_> {
    /// Begins a block that takes the states and the ticks left. Returns the latter.
    fn enter(&mut self, block: Block) -> Value {
        self.builder.switch_to_block(block);
        let pairs = 0..self.layout.rows.len().div_ceil(2);
        self.states = pairs
            .map(|_| self.builder.append_block_param(block, F64X2))
            .collect();
        self.entries.clear();
        self.builder.append_block_param(block, I64)
    }

    /// A last row without a partner is paired with itself. Equal bounds share a vector.
    fn load_pair(&mut self, rows: &[Row], bounds: &mut HashMap<[u64; 2], Value>) -> Pair {
        let rows = [&rows[0], &rows[rows.len() - 1]];
        let [lower, upper] = [rows.map(|row| row.lower), rows.map(|row| row.upper)].map(|bound| {
            *bounds.entry(bound.map(f64::to_bits)).or_insert_with(|| {
                let [a, b] = bound.map(|bound| self.builder.ins().f64const(bound));
                self.pack(a, b)
            })
        });
        let [a, b] = rows.map(|row| self.coefficients.load(self.builder, row.constant as usize));
        let constant = self.pack(a, b);
        let summands = (0..rows[0].summands.len().max(rows[1].summands.len())).map(|position| {
            let [first, second] = rows.map(|row| {
                let slot = row.summands.clone().nth(position)? as usize;
                let column = self.layout.columns[slot] + u32::from(row.twin);
                Some((self.coefficients.load(self.builder, slot), column))
            });
            let own = self.layout.columns[rows[0].summands.start as usize];
            let [(a, left), (b, right)] =
                [first, second].map(|summand| summand.unwrap_or((self.zero, own)));
            (self.pack(a, b), [left, right])
        });
        Pair {
            constant,
            summands: summands.collect(),
            lower,
            upper,
        }
    }

    /// The next states, and a value that is NaN if the program made one of them non-finite.
    fn step(&mut self, pairs: &[Pair], program: &[Instruction]) -> (Vec<Value>, Value) {
        let mut later = vec![Vec::new(); pairs.len()];
        let mut registers = vec![self.zero; self.layout.registers + 1];
        for instruction in program {
            match instruction {
                Instruction::Set { target, op } => {
                    registers[*target as usize] = self.evaluate(op, &registers)
                }
                Instruction::Gather { .. } | Instruction::Scatter { .. } => {
                    unreachable!("the program is unrolled")
                }
                &Instruction::Accumulate { row, slot, source } => {
                    let coefficient = self.coefficients.load(self.builder, slot as usize);
                    let product = self
                        .builder
                        .ins()
                        .fmul(coefficient, registers[source as usize]);
                    let [a, b] = if row % 2 == 0 {
                        [product, self.zero]
                    } else {
                        [self.zero, product]
                    };
                    later[row as usize / 2].push(self.pack(a, b));
                }
            }
        }
        let mut probe = None;
        let mut next = Vec::new();
        for (pair, later) in pairs.iter().zip(later) {
            let mut sum = pair.constant;
            for &(coefficient, columns) in &pair.summands {
                let states = self.read_pair(columns);
                let product = self.builder.ins().fmul(coefficient, states);
                sum = self.builder.ins().fadd(sum, product);
            }
            sum = later
                .iter()
                .fold(sum, |sum, &summand| self.builder.ins().fadd(sum, summand));
            if !later.is_empty() {
                let zero_or_nan = self.builder.ins().fsub(sum, sum);
                probe = Some(probe.map_or(zero_or_nan, |probe| {
                    self.builder.ins().fadd(probe, zero_or_nan)
                }));
            }
            let raised = self.where_less(sum, pair.lower, pair.lower, sum);
            next.push(self.where_less(pair.upper, raised, pair.upper, raised));
        }
        let probe = probe.map_or(self.zero, |probe| {
            let [a, b] = [0, 1].map(|lane| self.builder.ins().extractlane(probe, lane));
            self.builder.ins().fadd(a, b)
        });
        (next, probe)
    }

    fn pack(&mut self, a: Value, b: Value) -> Value {
        let both = self.builder.ins().splat(F64X2, a);
        if a == b {
            both
        } else {
            self.builder.ins().insertlane(both, b, 1)
        }
    }

    fn read(&mut self, column: u32) -> Value {
        let index = column as usize;
        *self
            .entries
            .entry(column)
            .or_insert_with(|| match index < self.layout.rows.len() {
                true => self
                    .builder
                    .ins()
                    .extractlane(self.states[index / 2], (index % 2) as u8),
                false => self.view.load(self.builder, index),
            })
    }

    fn read_pair(&mut self, [a, b]: [u32; 2]) -> Value {
        if a % 2 == 0 && b == a + 1 && (b as usize) < self.layout.rows.len() {
            return self.states[a as usize / 2];
        }
        let (a, b) = (self.read(a), self.read(b));
        self.pack(a, b)
    }

    /// In the two forms used here, this becomes one min or max instruction.
    fn where_less(&mut self, a: Value, b: Value, then: Value, otherwise: Value) -> Value {
        let less = self.builder.ins().fcmp(FloatCC::LessThan, a, b);
        let mask = self.builder.ins().bitcast(F64X2, MemFlagsData::new(), less);
        self.builder.ins().bitselect(mask, then, otherwise)
    }

    fn evaluate(&mut self, op: &Op, registers: &[Value]) -> Value {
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
