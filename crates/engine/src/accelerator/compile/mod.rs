//! Turns a small kernel into machine code, for a single run or for four side by side.
//!
//! The only `unsafe` in the project is here. The interpreter takes several times as long as a
//! hand-written loop on a small problem (see docs/internals/benchmarks.md), and calling generated code
//! cannot be done safely.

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

/// Takes the view, the coefficients, a number of ticks above 0 and scratch memory. Returns 0 if it
/// gave up.
type Entry<L> = unsafe extern "C" fn(*mut L, *const L, u64, *mut L) -> u8;

/// What there is to compile.
#[derive(Clone, Copy)]
struct Source<'a> {
    layout: &'a Layout,
    /// The layout's, unrolled.
    program: &'a [Instruction],
    sums: &'a Sums,
    /// The boxes and balls of the agents that have more than a box, each with its rows.
    sets: &'a [(Range<usize>, &'a Set)],
    /// Whether every row must stay finite, or only those of balls and of non-quadratic terms.
    watch_all: bool,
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

pub(super) struct Compiled<L> {
    entry: Entry<L>,
    view_length: usize,
    slots: usize,
    scratch: Vec<L>,
    watches_all: bool,
    /// Owns the code. `None` only while being dropped.
    module: Option<JITModule>,
    /// The code points into this.
    _program: Box<[Instruction]>,
}

impl<L: Lanes> Compiled<L> {
    /// Compiles the arrays' only block, or says why it cannot.
    pub(super) fn new(arrays: &LaneArrays<L>) -> Result<Self, &'static str> {
        let (layout, sums) = (&arrays.blocks[0].kernel.layout, &arrays.sums);
        let mut sets = Vec::new();
        for agent in &layout.curved {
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
            watch_all: arrays.may_overflow(),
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
            watches_all: source.watch_all,
            module: Some(module),
            _program: program,
        })
    }

    /// Takes `ticks` steps, or returns `false` and leaves them to the interpreter: if an agent skips
    /// one, or a value may have turned non-finite.
    #[inline]
    pub(super) fn run(&mut self, arrays: &mut LaneArrays<L>, ticks: u64) -> bool {
        if !arrays.skipping.is_empty() || arrays.may_overflow() && !self.watches_all {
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

/// Puts the code where it can run, and returns its owner and its address. If it is not `assembled`
/// yet, it is that of a single run.
fn load(source: Source, assembled: Option<Vec<u8>>) -> Option<(JITModule, *const u8)> {
    let mut flags = settings::builder();
    // `emit` has already hoisted and paired what it can.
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
