//! Generates Cranelift code for a single run, with the same floating-point operations as
//! `Kernel::step`. Two rows share a vector, and the states stay in registers from tick to tick.
//!
//! Where only one row of a pair has a summand, the other gets the coefficient 0. Adding a zero
//! could change only a sum of −0. That does not occur, because a row's sum starts from a constant
//! of the form `0 − α·d`, which is never −0.

mod rows;
mod terms;

use std::collections::HashMap;

use cranelift_codegen::ir::condcodes::FloatCC;
use cranelift_codegen::ir::types::{F64, F64X2, I8, I64};
use cranelift_codegen::ir::{
    Block, BlockArg, InstBuilder, MemFlagsData, SigRef, StackSlotData, StackSlotKind, Type, Value,
};
use cranelift_frontend::FunctionBuilder;

use super::Source;
use crate::accelerator::kernel::{Op, Row};

/// Builds the function with the signature `Entry`: a loop over the ticks, whose variables are the
/// states. `unary_call` is the signature of the callbacks in `terms`.
pub(super) fn emit(builder: &mut FunctionBuilder, source: Source, unary_call: SigRef) {
    let [entry, tick, finish, end, commit, exit] = [(); 6].map(|()| builder.create_block());
    builder.append_block_params_for_function_params(entry);
    builder.switch_to_block(entry);
    let [view, coefficients, ticks] = [0, 1, 2].map(|index| builder.block_params(entry)[index]);
    let rows = source.layout.rows.len();
    let widest = |pair: &[Row]| pair.iter().map(|row| 1 + row.summands.len()).max();
    let vectors: usize = source.layout.rows.chunks(2).filter_map(widest).sum();
    let stack_slot = StackSlotData::new(StackSlotKind::ExplicitSlot, 16 * vectors as u32, 4);
    let stack_slot = builder.create_sized_stack_slot(stack_slot);
    let mut code = Code {
        stack: Array {
            base: builder.ins().stack_addr(I64, stack_slot, 0),
            length: 2 * vectors,
        },
        stacked: 0,
        view: Array {
            base: view,
            length: source.sums.view_length(),
        },
        coefficients: Array {
            base: coefficients,
            length: source.layout.columns.len(),
        },
        zero: builder.ins().f64const(0.0),
        states: Vec::new(),
        entries: HashMap::new(),
        builder,
        source,
        unary_call,
    };
    let mut bounds = HashMap::new();
    let pairs = Vec::from_iter(
        (0..rows)
            .step_by(2)
            .map(|row| code.load_pair(row, &mut bounds)),
    );
    let states = Vec::from_iter(
        pairs
            .iter()
            .map(|pair| code.view.load_pair(code.builder, pair.rows)),
    );
    let zero = code.pack(code.zero, code.zero);
    // Cranelift merges a load into an arithmetic instruction only if no value computed from it is
    // used twice, and a clamp uses its input twice. That analysis stops at block parameters, so the
    // clamps are put in a block of their own, `finish`. The branch to it here is never taken, since
    // ticks > 0. It exists because Cranelift removes the parameters of a block that has only one
    // predecessor.
    let start = arguments(&[&states[..], &[zero, ticks]].concat());
    code.builder.ins().brif(ticks, tick, &start, finish, &start);

    let (states, [finite_check, ticks]) = code.enter(tick, pairs.len());
    code.states = states;
    let (sums, is_checked) = code.proposals(&pairs);
    (code.builder.ins()).jump(
        finish,
        &arguments(&[&sums[..], &[finite_check, ticks]].concat()),
    );

    let (sums, [finite_check, ticks]) = code.enter(finish, pairs.len());
    let (next, finite_check) = code.finish(&pairs, sums, is_checked, finite_check);
    let one = code.builder.ins().iconst(I64, 1);
    let left = code.builder.ins().isub(ticks, one);
    let carried = arguments(&[&next[..], &[finite_check, left]].concat());
    code.builder.ins().brif(left, tick, &carried, end, &[]);

    builder.switch_to_block(end);
    let zero_or_nan = builder.ins().fsub(finite_check, finite_check);
    let is_nan = builder
        .ins()
        .fcmp(FloatCC::Unordered, zero_or_nan, zero_or_nan);
    let failed = builder.ins().vany_true(is_nan);
    builder.ins().brif(failed, exit, &[], commit, &[]);

    builder.switch_to_block(commit);
    let view = Array {
        base: view,
        length: rows,
    };
    for (row, mut state) in (0..).step_by(2).zip(next) {
        if row + 1 == rows {
            state = builder.ins().extractlane(state, 0);
        }
        builder
            .ins()
            .store(unaligned(), state, view.base, view.offset(row));
    }
    let done = builder.ins().iconst(I8, 1);
    builder.ins().return_(&[done]);

    builder.switch_to_block(exit);
    let failure = builder.ins().iconst(I8, 0);
    builder.ins().return_(&[failure]);
    builder.seal_all_blocks();
}

fn arguments(values: &[Value]) -> Vec<BlockArg> {
    values.iter().map(|&value| value.into()).collect()
}

fn unaligned() -> MemFlagsData {
    MemFlagsData::new().with_notrap()
}

/// An array of `f64` in the generated code. Every index is checked against `length` during
/// generation.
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

    fn load(self, builder: &mut FunctionBuilder, kind: Type, index: usize) -> Value {
        self.offset(index + kind.lane_count() as usize - 1);
        builder
            .ins()
            .load(kind, unaligned(), self.base, self.offset(index))
    }

    fn load_pair(self, builder: &mut FunctionBuilder, [a, b]: [usize; 2]) -> Value {
        if b == a + 1 {
            return self.load(builder, F64X2, a);
        }
        let first = self.load(builder, F64, a);
        let both = builder.ins().splat(F64X2, first);
        if a == b {
            return both;
        }
        let second = self.load(builder, F64, b);
        builder.ins().insertlane(both, second, 1)
    }
}

/// The state of the code generator.
struct Code<'a, 'f> {
    builder: &'a mut FunctionBuilder<'f>,
    source: Source<'a>,
    view: Array,
    coefficients: Array,
    /// The stack memory for the pairs of coefficients, and the number of pairs stored so far.
    stack: Array,
    stacked: usize,
    unary_call: SigRef,
    zero: Value,
    /// The values of the current tick: the state vector of each pair of rows, and the columns that
    /// have been read so far.
    states: Vec<Value>,
    entries: HashMap<u32, Value>,
}

impl Code<'_, '_> {
    /// Begins a block whose parameters are a vector for each pair of rows, the sum that is checked
    /// for non-finite values, and the number of ticks left.
    fn enter(&mut self, block: Block, pairs: usize) -> (Vec<Value>, [Value; 2]) {
        self.builder.switch_to_block(block);
        let mut parameter = |kind| self.builder.append_block_param(block, kind);
        let vectors = (0..pairs).map(|_| parameter(F64X2)).collect();
        (vectors, [F64X2, I64].map(parameter))
    }

    fn pack(&mut self, a: Value, b: Value) -> Value {
        let both = self.builder.ins().splat(F64X2, a);
        if a == b {
            both
        } else {
            self.builder.ins().insertlane(both, b, 1)
        }
    }

    /// The value of a column of the view in the current tick.
    fn read(&mut self, column: u32) -> Value {
        if let Some(&value) = self.entries.get(&column) {
            return value;
        }
        let (index, Source { layout, sums, .. }) = (column as usize, self.source);
        let value = if index < layout.rows.len() {
            (self.builder.ins()).extractlane(self.states[index / 2], (index % 2) as u8)
        } else if let Some((constant, terms)) = sums.at(index) {
            let constant = self.builder.ins().f64const(*constant);
            terms.iter().fold(constant, |sum, &(column, weight)| {
                let entry = self.read(column);
                let summand = self.evaluate(&Op::Scale(weight, 0), &[entry]);
                self.builder.ins().fadd(sum, summand)
            })
        } else {
            self.view.load(self.builder, F64, index)
        };
        self.entries.insert(column, value);
        value
    }

    fn read_pair(&mut self, columns: [u32; 2]) -> Value {
        let ([a, b], rows) = (
            columns.map(|column| column as usize),
            self.source.layout.rows.len(),
        );
        if a % 2 == 0 && b == a + 1 && b < rows {
            return self.states[a / 2];
        }
        if a.min(b) >= rows && self.source.sums.at(a.max(b)).is_none() {
            return self.view.load_pair(self.builder, [a, b]);
        }
        let [a, b] = columns.map(|column| self.read(column));
        self.pack(a, b)
    }
}
