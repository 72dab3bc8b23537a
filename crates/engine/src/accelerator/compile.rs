//! Turns a small kernel into machine code that keeps the states in registers from tick to tick.
//!
//! The only `unsafe` in the project is here. The interpreter takes several times as long as a
//! hand-written loop on a small problem (see docs/performance.md), and calling generated code
//! cannot be done safely.

use std::ops::Range;

use cranelift_codegen::ir::types::{F64, I64};
use cranelift_codegen::ir::{AbiParam, Signature};
use cranelift_codegen::settings::{self, Configurable};
use cranelift_frontend::{FunctionBuilder, FunctionBuilderContext};
use cranelift_jit::{JITBuilder, JITModule};
use cranelift_module::{Module, default_libcall_names};
use saddlesim_model::Set;

use super::emit::{Source, emit};
use crate::accelerator::kernel::{Instruction, Layout, Sums};

/// Takes the view, the coefficients and a number of ticks above 0. Returns 0 if it gave up.
type Entry = unsafe extern "C" fn(*mut f64, *const f64, u64) -> u64;

pub(super) struct Compiled {
    entry: Entry,
    view_length: usize,
    slots: usize,
    /// Owns the code. `None` only while being dropped.
    module: Option<JITModule>,
    /// The code points into this.
    _program: Box<[Instruction]>,
}

impl Compiled {
    /// Compiles a kernel whose rows are the first entries of its view, or says why it cannot. See
    /// [`Compiled::run`] for `watch_all`.
    pub(super) fn new(layout: &Layout, sums: &Sums, watch_all: bool) -> Result<Self, &'static str> {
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
        Self::generate(layout, sums, &sets, watch_all)
            .ok_or("this system cannot run generated code")
    }

    fn generate(
        layout: &Layout,
        sums: &Sums,
        sets: &[(Range<usize>, &Set)],
        watch_all: bool,
    ) -> Option<Self> {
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
        context.func.signature = signature(&[I64, I64, I64], I64);
        let unary_call = context.func.import_signature(signature(&[I64, F64], F64));
        let program: Box<[Instruction]> = layout
            .program
            .iter()
            .flat_map(|instruction| instruction.unrolled(layout.registers as u32))
            .collect();
        let source = Source {
            layout,
            program: &program,
            sums,
            sets,
            watch_all,
        };
        let mut scratch = FunctionBuilderContext::new();
        let mut builder = FunctionBuilder::new(&mut context.func, &mut scratch);
        emit(&mut builder, source, unary_call);
        builder.finalize(module.target_config());

        let id = module
            .declare_anonymous_function(&context.func.signature)
            .ok()?;
        module.define_function(id, &mut context).ok()?;
        module.finalize_definitions().ok()?;
        let address = module.get_finalized_function(id);
        // SAFETY: the function was declared just above with this signature, in the host's calling
        // convention.
        #[allow(unsafe_code)]
        let entry = unsafe { std::mem::transmute::<*const u8, Entry>(address) };
        Some(Self {
            entry,
            view_length: sums.view_length(),
            slots: layout.columns.len(),
            module: Some(module),
            _program: program,
        })
    }

    /// Takes `ticks` steps in place, or returns `false` and takes none, if a row that it watches may
    /// have turned non-finite. Without `watch_all`, it watches those of balls and of non-quadratic terms.
    #[inline]
    pub(super) fn run(&self, view: &mut [f64], coefficients: &[f64], ticks: u64) -> bool {
        assert!(view.len() == self.view_length && coefficients.len() == self.slots && ticks > 0);
        // SAFETY: the code reads and writes only at fixed offsets, which `emit` checked against
        // these two lengths, and calls only `value` and `slope`, with pointers into `_program`.
        #[allow(unsafe_code)]
        unsafe {
            (self.entry)(view.as_mut_ptr(), coefficients.as_ptr(), ticks) != 0
        }
    }
}

impl Drop for Compiled {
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
