//! Writes `Kernel::step` as Cranelift code, operation for operation, two rows to a vector.
//!
//! Where only one row of a pair has a summand, the other gets a 0. That changes no bit: a row's sum
//! starts from `0 − α·d`, so it is never −0.

use std::collections::HashMap;
use std::ops::Range;

use cranelift_codegen::ir::condcodes::FloatCC;
use cranelift_codegen::ir::types::{F64, F64X2, I64};
use cranelift_codegen::ir::{
    Block, BlockArg, InstBuilder, MemFlagsData, SigRef, StackSlot, StackSlotData, StackSlotKind,
    Type, Value,
};
use cranelift_frontend::FunctionBuilder;
use saddlesim_model::{Set, Unary};

use crate::accelerator::kernel::{Instruction, Layout, Op, Sums};

/// What there is to compile.
#[derive(Clone, Copy)]
pub(super) struct Source<'a> {
    pub(super) layout: &'a Layout,
    /// The layout's, unrolled.
    pub(super) program: &'a [Instruction],
    pub(super) sums: &'a Sums,
    /// The boxes and balls of the agents that have more than a box, each with its rows.
    pub(super) sets: &'a [(Range<usize>, &'a Set)],
    pub(super) watch_all: bool,
}

impl Source<'_> {
    /// The box of a row.
    fn bounds(self, row: usize) -> (f64, f64) {
        match self.sets.iter().find(|(rows, _)| rows.contains(&row)) {
            Some((rows, set @ Set::Box { .. })) => set.entry_range(row - rows.start),
            _ => (self.layout.rows[row].lower, self.layout.rows[row].upper),
        }
    }
}

/// The function of `Entry`: a loop over ticks, with the states as its variables.
pub(super) fn emit(builder: &mut FunctionBuilder, source: Source, unary_call: SigRef) {
    let [entry, tick, finish, end, commit, exit] = [(); 6].map(|()| builder.create_block());
    builder.append_block_params_for_function_params(entry);
    builder.switch_to_block(entry);
    let [view, coefficients, ticks] = [0, 1, 2].map(|index| builder.block_params(entry)[index]);
    let rows = source.layout.rows.len();
    let mut code = Code {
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
    // Cranelift reads an operand straight from memory only if no result that it enters is used
    // twice, as a clamp does. A block's parameters end that search, and so the sums get a block of
    // their own. It is never entered from here, but with one way in it would lose them.
    let start = arguments(&[&states[..], &[zero, ticks]].concat());
    code.builder.ins().brif(ticks, tick, &start, finish, &start);

    let (states, [probe, ticks]) = code.enter(tick, pairs.len());
    code.states = states;
    let (sums, is_watched) = code.add_up(&pairs);
    (code.builder.ins()).jump(finish, &arguments(&[&sums[..], &[probe, ticks]].concat()));

    let (sums, [probe, ticks]) = code.enter(finish, pairs.len());
    let (next, probe) = code.finish(&pairs, sums, is_watched, probe);
    let one = code.builder.ins().iconst(I64, 1);
    let left = code.builder.ins().isub(ticks, one);
    let carried = arguments(&[&next[..], &[probe, left]].concat());
    code.builder.ins().brif(left, tick, &carried, end, &[]);

    builder.switch_to_block(end);
    let zero_or_nan = builder.ins().fsub(probe, probe);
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
    let done = builder.ins().iconst(I64, 1);
    builder.ins().return_(&[done]);

    builder.switch_to_block(exit);
    builder.ins().return_(&[left]);
    builder.seal_all_blocks();
}

fn arguments(values: &[Value]) -> Vec<BlockArg> {
    values.iter().map(|&value| value.into()).collect()
}

fn unaligned() -> MemFlagsData {
    MemFlagsData::new().with_notrap()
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

/// The vectors of two rows that stay the same from tick to tick. The coefficients lie on the stack,
/// where an instruction reads them for nothing, and leave the registers to the states.
struct Pair {
    rows: [usize; 2],
    constant: StackSlot,
    /// Coefficients, and the two entries of the view that they multiply.
    summands: Vec<(StackSlot, [u32; 2])>,
    /// `None` where neither row has one.
    lower: Option<Value>,
    upper: Option<Value>,
}

struct Code<'a, 'f> {
    builder: &'a mut FunctionBuilder<'f>,
    source: Source<'a>,
    view: Array,
    coefficients: Array,
    unary_call: SigRef,
    zero: Value,
    /// Within a tick: the pairs of states, and the single entries read so far.
    states: Vec<Value>,
    entries: HashMap<u32, Value>,
}

impl Code<'_, '_> {
    /// Begins a block that takes a vector for each pair of rows, the probe and the ticks left.
    fn enter(&mut self, block: Block, pairs: usize) -> (Vec<Value>, [Value; 2]) {
        self.builder.switch_to_block(block);
        let mut parameter = |kind| self.builder.append_block_param(block, kind);
        let vectors = (0..pairs).map(|_| parameter(F64X2)).collect();
        (vectors, [F64X2, I64].map(parameter))
    }

    /// A last row without a partner is paired with itself. Equal bounds share a vector.
    fn load_pair(&mut self, first: usize, bounds: &mut HashMap<[u64; 2], Value>) -> Pair {
        let layout = self.source.layout;
        let numbers = [first, (first + 1).min(layout.rows.len() - 1)];
        let [a, b] = numbers.map(|row| self.source.bounds(row));
        let [lower, upper] = [[a.0, b.0], [a.1, b.1]].map(|bound| {
            bound.iter().any(|bound| bound.is_finite()).then(|| {
                *bounds.entry(bound.map(f64::to_bits)).or_insert_with(|| {
                    let [a, b] = bound.map(|bound| self.builder.ins().f64const(bound));
                    self.pack(a, b)
                })
            })
        });
        let rows = numbers.map(|row| &layout.rows[row]);
        let constant = self.stack(rows.map(|row| Some(row.constant)));
        let own = layout.columns[rows[0].summands.start as usize];
        let summands = (0..rows[0].summands.len().max(rows[1].summands.len())).map(|position| {
            let slots = rows.map(|row| row.summands.clone().nth(position));
            let column = |k: usize| {
                slots[k].map_or(own, |slot| {
                    layout.columns[slot as usize] + u32::from(rows[k].twin)
                })
            };
            (self.stack(slots), [column(0), column(1)])
        });
        Pair {
            rows: numbers,
            constant,
            summands: summands.collect(),
            lower,
            upper,
        }
    }

    /// Puts the coefficients in two slots on the stack, with 0 for one that is missing.
    fn stack(&mut self, slots: [Option<u32>; 2]) -> StackSlot {
        let pair = match slots.map(|slot| slot.map(|slot| slot as usize)) {
            [Some(a), Some(b)] => self.coefficients.load_pair(self.builder, [a, b]),
            slots => {
                let [a, b] = slots.map(|slot| {
                    slot.map_or(self.zero, |slot| {
                        self.coefficients.load(self.builder, F64, slot)
                    })
                });
                self.pack(a, b)
            }
        };
        let room = StackSlotData::new(StackSlotKind::ExplicitSlot, 16, 4);
        let place = self.builder.create_sized_stack_slot(room);
        let address = self.builder.ins().stack_addr(I64, place, 0);
        self.builder
            .ins()
            .store(MemFlagsData::trusted(), pair, address, 0);
        place
    }

    fn stacked(&mut self, place: StackSlot) -> Value {
        let address = self.builder.ins().stack_addr(I64, place, 0);
        self.builder
            .ins()
            .load(F64X2, MemFlagsData::trusted(), address, 0)
    }

    /// Each pair's `x − α∇L`, and whether it is to be watched.
    fn add_up(&mut self, pairs: &[Pair]) -> (Vec<Value>, Vec<bool>) {
        let later = self.run_program(pairs.len());
        let (mut sums, mut is_watched) = (Vec::new(), Vec::new());
        for (pair, later) in pairs.iter().zip(later) {
            let mut sum = None;
            for &(coefficient, columns) in &pair.summands {
                let states = self.read_pair(columns);
                let coefficient = self.stacked(coefficient);
                let product = self.builder.ins().fmul(states, coefficient);
                let before = sum.unwrap_or_else(|| self.stacked(pair.constant));
                sum = Some(self.builder.ins().fadd(product, before));
            }
            let mut sum = sum.expect("a row reads its own entry");
            for &summand in &later {
                sum = self.builder.ins().fadd(sum, summand);
            }
            sums.push(sum);
            is_watched.push(self.source.watch_all || !later.is_empty());
        }
        (sums, is_watched)
    }

    /// The next states, and `probe` plus all that is watched.
    fn finish(
        &mut self,
        pairs: &[Pair],
        sums: Vec<Value>,
        is_watched: Vec<bool>,
        mut probe: Value,
    ) -> (Vec<Value>, Value) {
        let (mut next, mut watched) = (Vec::new(), Vec::new());
        for ((pair, mut sum), is_watched) in pairs.iter().zip(sums).zip(is_watched) {
            watched.extend(is_watched.then_some(sum));
            if let Some(lower) = pair.lower {
                sum = self.where_less(sum, lower, lower, sum);
            }
            if let Some(upper) = pair.upper {
                sum = self.where_less(upper, sum, upper, sum);
            }
            next.push(sum);
        }
        for (rows, set) in self.source.sets {
            if let Set::Ball { center, radius } = set {
                watched.push(self.project_onto_ball(&mut next, rows.clone(), center, *radius));
            }
        }
        if let Some(sum) = watched
            .into_iter()
            .reduce(|a, b| self.builder.ins().fadd(a, b))
        {
            probe = self.builder.ins().fadd(probe, sum);
        }
        (next, probe)
    }

    /// What the non-quadratic terms add to each pair of rows, in order.
    fn run_program(&mut self, pairs: usize) -> Vec<Vec<Value>> {
        let mut later = vec![Vec::new(); pairs];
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
                    later[row as usize / 2].push(self.pack(pair[0], pair[1]));
                }
                _ => unreachable!("the program is unrolled"),
            }
        }
        later
    }

    /// As the model's projection, if the distance from the center, which it returns, is finite.
    fn project_onto_ball(
        &mut self,
        states: &mut [Value],
        rows: Range<usize>,
        center: &[f64],
        radius: f64,
    ) -> Value {
        let code = &mut *self.builder;
        let pairs = rows.start / 2..rows.end.div_ceil(2);
        let offsets = Vec::from_iter(rows.zip(center).map(|(row, &center)| {
            let center = code.ins().f64const(center);
            let entry = code.ins().extractlane(states[row / 2], (row % 2) as u8);
            (row, center, code.ins().fsub(entry, center))
        }));
        let squares = Vec::from_iter(
            offsets
                .iter()
                .map(|&(.., offset)| code.ins().fmul(offset, offset)),
        );
        let sum = squares.into_iter().reduce(|a, b| code.ins().fadd(a, b));
        let distance = code.ins().sqrt(sum.unwrap_or(self.zero));
        let radius = code.ins().f64const(radius);
        let is_outside = code.ins().fcmp(FloatCC::GreaterThan, distance, radius);
        // A branch, so that a state inside need not wait for the root and the quotient.
        let [outside, after] = [(); 2].map(|()| code.create_block());
        code.ins().brif(
            is_outside,
            outside,
            &[],
            after,
            &arguments(&states[pairs.clone()]),
        );

        code.switch_to_block(outside);
        let shrink = code.ins().fdiv(radius, distance);
        for (row, center, offset) in offsets {
            let shrunk = code.ins().fmul(offset, shrink);
            let entry = code.ins().fadd(center, shrunk);
            states[row / 2] = code
                .ins()
                .insertlane(states[row / 2], entry, (row % 2) as u8);
        }
        code.ins().jump(after, &arguments(&states[pairs.clone()]));

        code.switch_to_block(after);
        states[pairs].fill_with(|| code.append_block_param(after, F64X2));
        code.ins().splat(F64X2, distance)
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
