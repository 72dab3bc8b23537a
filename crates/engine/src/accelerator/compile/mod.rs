//! Compiles a small kernel to machine code: with Cranelift for a single run (`single`), or as AVX2
//! instructions for four runs at once (`lanes`). The module comment of `kernel` defines rows,
//! columns, slots and the view.
//!
//! The project's only `unsafe` is here, because generated code cannot be called safely. It is worth
//! it since on a small problem the interpreter takes several times as long as a hand-written loop
//! (see docs/internals/benchmarks.md).

mod lanes;
mod single;

use std::ops::Range;

use cranelift_codegen::ir::types::{F64, I8, I64};
use cranelift_codegen::ir::{AbiParam, Signature};
use cranelift_codegen::settings::{self, Configurable};
use cranelift_frontend::{FunctionBuilder, FunctionBuilderContext};
use cranelift_jit::{JITBuilder, JITModule};
use cranelift_module::{Module, default_libcall_names};
use saddlesim_model::Set;

use super::arrays::LaneArrays;
use crate::accelerator::kernel::{Instruction, Lanes, Layout, Sums};

/// The signature of the generated code. It takes the view, the coefficients, a number of ticks
/// above 0, and scratch memory. It returns 1 and updates the states in the view, or returns 0 and
/// leaves them unchanged if a value may have become non-finite.
type Entry<L> = unsafe extern "C" fn(*mut L, *const L, u64, *mut L) -> u8;

/// The input of both code generators.
#[derive(Clone, Copy)]
struct Source<'a> {
    layout: &'a Layout,
    /// The layout's program, expanded into `Set` and `Accumulate` instructions.
    program: &'a [Instruction],
    sums: &'a Sums,
    /// The boxes and balls of the agents that have more than a box, each with its rows.
    sets: &'a [(Range<usize>, &'a Set)],
    /// Whether every row is checked for non-finite values. Otherwise only the rows with
    /// non-quadratic terms and the distances from the centers of balls are.
    checks_all_rows: bool,
}

impl Source<'_> {
    /// The lower and upper bound of a row.
    fn bounds(self, row: usize) -> (f64, f64) {
        match self.sets.iter().find(|(rows, _)| rows.contains(&row)) {
            Some((rows, set @ Set::Box { .. })) => set.entry_range(row - rows.start),
            _ => (self.layout.rows[row].lower, self.layout.rows[row].upper),
        }
    }
}

/// The machine code of a kernel, with the lengths of the arrays that it was compiled for.
pub(super) struct Compiled<L> {
    entry: Entry<L>,
    view_length: usize,
    slots: usize,
    scratch: Vec<L>,
    checks_all_rows: bool,
    /// The owner of the machine code. It is `None` only during `drop`.
    module: Option<JITModule>,
    /// The machine code holds pointers into this program, so it must stay alive.
    _program: Box<[Instruction]>,
}

impl<L: Lanes> Compiled<L> {
    /// Compiles the kernel of `arrays`, which must have a single block. The error says why that is
    /// not possible.
    pub(super) fn new(arrays: &LaneArrays<L>) -> Result<Self, &'static str> {
        let (layout, sums) = (&arrays.blocks[0].kernel.layout, &arrays.sums);
        let mut sets = Vec::new();
        for agent in &layout.proximal_agents {
            sets.extend(
                agent
                    .factors()
                    .ok_or("an agent has a kink or a private constraint")?,
            );
        }
        if sets
            .iter()
            .any(|(_, set)| matches!(set, Set::Simplex { .. }))
        {
            return Err("a set is a simplex");
        }
        if !layout.customs.is_empty() {
            return Err("a cost is supplied as code");
        }
        if layout
            .program
            .iter()
            .any(|step| matches!(step, Instruction::Dense(_)))
        {
            return Err("its many terms of one kind are quicker in vector lanes");
        }
        let program: Box<[Instruction]> = (layout.program.iter())
            .flat_map(|instruction| instruction.unrolled(layout.registers as u32))
            .collect();
        let source = Source {
            layout,
            program: &program,
            sums,
            sets: &sets,
            checks_all_rows: arrays.may_overflow(),
        };
        let (assembled, scratch) = match L::WIDTH {
            1 => (None, Vec::new()),
            4 => lanes::emit(source).map(|(bytes, scratch)| (Some(bytes), scratch))?,
            _ => return Err("no code is written for this many runs"),
        };
        let (module, address) =
            load(source, assembled).ok_or("this system cannot run generated code")?;
        // SAFETY: both kinds of code have this signature, in the host's calling convention.
        #[allow(unsafe_code)]
        let entry = unsafe { std::mem::transmute::<*const u8, Entry<L>>(address) };
        Ok(Self {
            entry,
            view_length: sums.view_length(),
            slots: layout.columns.len(),
            scratch: scratch.into_iter().map(L::splat).collect(),
            checks_all_rows: source.checks_all_rows,
            module: Some(module),
            _program: program,
        })
    }

    /// Takes `ticks` steps and returns `true`. It returns `false` without a step if an agent skips
    /// a tick or a value may have become non-finite, and the interpreter must then take the steps.
    #[inline]
    pub(super) fn run(&mut self, arrays: &mut LaneArrays<L>, ticks: u64) -> bool {
        if !arrays.skipping.is_empty() || arrays.may_overflow() && !self.checks_all_rows {
            return false;
        }
        let (view, coefficients) = (&mut arrays.view, &arrays.blocks[0].kernel.coefficients);
        assert!(view.len() == self.view_length && coefficients.len() == self.slots && ticks > 0);
        let scratch = self.scratch.as_mut_ptr();
        // SAFETY: the code reads and writes only at fixed offsets, which were checked against these
        // three lengths, and calls only `value` and `slope`, with pointers into `_program`.
        #[allow(unsafe_code)]
        unsafe {
            (self.entry)(view.as_mut_ptr(), coefficients.as_ptr(), ticks, scratch) != 0
        }
    }
}

/// Puts the code into executable memory, and returns the owner of that memory and the address.
/// Without `assembled` bytes, it generates the code for a single run with Cranelift.
fn load(source: Source, assembled: Option<Vec<u8>>) -> Option<(JITModule, *const u8)> {
    let mut flags = settings::builder();
    // Cranelift's optimizer would add little, because `single::emit` hoists the constants out of
    // the loop and vectorizes the rows itself.
    flags.set("opt_level", "none").ok()?;
    // A frame larger than a page could jump over the guard page that grows a stack on Windows.
    flags.enable("enable_probestack").ok()?;
    flags.set("probestack_strategy", "inline").ok()?;
    flags
        .set(
            "enable_verifier",
            if cfg!(debug_assertions) {
                "true"
            } else {
                "false"
            },
        )
        .ok()?;
    let isa = cranelift_native::builder()
        .ok()?
        .finish(settings::Flags::new(flags))
        .ok()?;
    if isa.pointer_type() != I64 {
        return None;
    }
    let mut module = JITModule::new(JITBuilder::with_isa(isa, default_libcall_names()));
    let mut context = module.make_context();
    let signature = |parameters: &[_], result| Signature {
        params: parameters.iter().copied().map(AbiParam::new).collect(),
        returns: vec![AbiParam::new(result)],
        ..module.make_signature()
    };
    context.func.signature = signature(&[I64; 4], I8);
    let unary_call = context.func.import_signature(signature(&[I64, F64], F64));
    let id = (module.declare_anonymous_function(&context.func.signature)).ok()?;
    if let Some(bytes) = assembled {
        module.define_function_bytes(id, 64, &bytes, &[]).ok()?;
    } else {
        let mut scratch = FunctionBuilderContext::new();
        let mut builder = FunctionBuilder::new(&mut context.func, &mut scratch);
        single::emit(&mut builder, source, unary_call);
        builder.finalize(module.target_config());
        module.define_function(id, &mut context).ok()?;
    }
    module.finalize_definitions().ok()?;
    let address = module.get_finalized_function(id);
    Some((module, address))
}

impl<L> Drop for Compiled<L> {
    fn drop(&mut self) {
        if let Some(module) = self.module.take() {
            // SAFETY: `entry` is the only pointer into the module, and it goes with `self`.
            #[allow(unsafe_code)]
            unsafe {
                module.free_memory();
            }
        }
    }
}
