//! Generates the code for the affine part of the step, and for the projections onto boxes and
//! balls.

use std::collections::HashMap;
use std::ops::Range;

use cranelift_codegen::ir::condcodes::FloatCC;
use cranelift_codegen::ir::types::{F64, F64X2};
use cranelift_codegen::ir::{InstBuilder, MemFlagsData, Value};
use saddlesim_model::Set;

use super::{Code, arguments};

/// The data of two rows that is constant across ticks. The coefficients are given as offsets into
/// the stack. An instruction can read them from there at no extra cost, which leaves the registers
/// to the states.
pub(super) struct Pair {
    pub(super) rows: [usize; 2],
    constant: i32,
    /// For each summand, the offset of its two coefficients and the two columns that they multiply.
    summands: Vec<(i32, [u32; 2])>,
    /// The bounds of both rows. A bound is `None` if it is infinite for both.
    lower: Option<Value>,
    upper: Option<Value>,
}

impl Code<'_, '_> {
    /// Loads the data of the rows `first` and `first + 1`. An odd last row is paired with itself.
    /// `bounds` caches the vectors of bounds, so that equal ones share a register.
    pub(super) fn load_pair(
        &mut self,
        first: usize,
        bounds: &mut HashMap<[u64; 2], Value>,
    ) -> Pair {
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
        let constant = self.store_on_stack(rows.map(|row| Some(row.constant)));
        let own = layout.columns[rows[0].summands.start as usize];
        let summands = (0..rows[0].summands.len().max(rows[1].summands.len())).map(|position| {
            let slots = rows.map(|row| row.summands.clone().nth(position));
            let column = |k: usize| {
                slots[k].map_or(own, |slot| {
                    layout.columns[slot as usize] + u32::from(rows[k].twin)
                })
            };
            (self.store_on_stack(slots), [column(0), column(1)])
        });
        Pair {
            rows: numbers,
            constant,
            summands: summands.collect(),
            lower,
            upper,
        }
    }

    /// Copies the coefficients in two slots to the stack, with 0 for a missing slot, and returns
    /// their offset.
    fn store_on_stack(&mut self, slots: [Option<u32>; 2]) -> i32 {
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
        let place = self.stack.offset(2 * self.stacked);
        self.stacked += 1;
        (self.builder.ins()).store(MemFlagsData::trusted(), pair, self.stack.base, place);
        place
    }

    fn load_from_stack(&mut self, place: i32) -> Value {
        (self.builder.ins()).load(F64X2, MemFlagsData::trusted(), self.stack.base, place)
    }

    /// Returns each pair's `x − α∇L`, and whether that must be checked for non-finite values.
    pub(super) fn proposals(&mut self, pairs: &[Pair]) -> (Vec<Value>, Vec<bool>) {
        let nonlinear = self.run_program(pairs.len());
        let (mut sums, mut is_checked) = (Vec::new(), Vec::new());
        for (pair, nonlinear) in pairs.iter().zip(nonlinear) {
            let mut sum = None;
            for &(coefficient, columns) in &pair.summands {
                let states = self.read_pair(columns);
                let coefficient = self.load_from_stack(coefficient);
                let product = self.builder.ins().fmul(states, coefficient);
                let before = sum.unwrap_or_else(|| self.load_from_stack(pair.constant));
                sum = Some(self.builder.ins().fadd(product, before));
            }
            let mut sum = sum.expect("a row reads its own entry");
            for &summand in &nonlinear {
                sum = self.builder.ins().fadd(sum, summand);
            }
            sums.push(sum);
            is_checked.push(self.source.checks_all_rows || !nonlinear.is_empty());
        }
        (sums, is_checked)
    }

    /// Projects the sums to give the next states. Also returns `finite_check` plus every value that
    /// must be checked for non-finite values.
    pub(super) fn finish(
        &mut self,
        pairs: &[Pair],
        sums: Vec<Value>,
        is_checked: Vec<bool>,
        mut finite_check: Value,
    ) -> (Vec<Value>, Value) {
        let (mut next, mut checked) = (Vec::new(), Vec::new());
        for ((pair, mut sum), is_checked) in pairs.iter().zip(sums).zip(is_checked) {
            checked.extend(is_checked.then_some(sum));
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
                checked.push(self.project_onto_ball(&mut next, rows.clone(), center, *radius));
            }
        }
        if let Some(sum) = checked
            .into_iter()
            .reduce(|a, b| self.builder.ins().fadd(a, b))
        {
            finite_check = self.builder.ins().fadd(finite_check, sum);
        }
        (next, finite_check)
    }

    /// Projects some rows onto a ball, and returns their distance from its center. If that distance
    /// is finite, the result has the same bits as the projection in `saddlesim_model`.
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
        // This is a branch and not a select, so that a state inside the ball need not wait for the
        // square root and the division.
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

    /// `if a < b { then } else { otherwise }` in each lane. In the two forms used here, Cranelift
    /// makes it one min or max instruction.
    fn where_less(&mut self, a: Value, b: Value, then: Value, otherwise: Value) -> Value {
        let less = self.builder.ins().fcmp(FloatCC::LessThan, a, b);
        let mask = self.builder.ins().bitcast(F64X2, MemFlagsData::new(), less);
        self.builder.ins().bitselect(mask, then, otherwise)
    }
}
