//! Turns a small kernel into machine code that keeps the states in registers from tick to tick.
//!
//! The only `unsafe` in the project is here. The interpreter takes several times as long as a
//! hand-written loop on a small problem (see docs/performance.md), and calling generated code
//! cannot be done safely.

use cranelift_codegen::ir::condcodes::FloatCC;
use cranelift_codegen::ir::types::{F64, I64};
use cranelift_codegen::ir::{
    AbiParam, BlockArg, InstBuilder, MemFlagsData, SigRef, Signature, Value,
};
use cranelift_codegen::settings::{self, Configurable};
use cranelift_frontend::{FunctionBuilder, FunctionBuilderContext};
use cranelift_jit::{JITBuilder, JITModule};
use cranelift_module::{Module, default_libcall_names};
use saddlesim_model::Unary;

use crate::kernel::{Instruction, Layout, Op};

/// Takes the view, the coefficients and a number of ticks above 0; returns the ticks left.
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
    /// Compiles a kernel whose rows are the first entries of its view. `None` if it has a set other
    /// than a box or a cost supplied as code, or if this processor or system cannot run such code.
    pub(super) fn new(layout: &Layout, view_length: usize) -> Option<Self> {
        if !layout.curved.is_empty() || !layout.customs.is_empty() {
            return None;
        }
        let mut flags = settings::builder();
        // The code is already as it should be; optimizing would hoist every load and then spill it.
        flags.set("opt_level", "none").ok()?;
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
        let program: Box<[Instruction]> = layout.program.clone().into();
        let mut scratch = FunctionBuilderContext::new();
        let mut builder = FunctionBuilder::new(&mut context.func, &mut scratch);
        emit(&mut builder, layout, &program, view_length, unary_call);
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
            view_length,
            slots: layout.columns.len(),
            module: Some(module),
            _program: program,
        })
    }

    /// Takes up to `ticks` steps in place and returns how many are left. It stops before a step in
    /// which a non-quadratic term makes a row non-finite, and does not watch the other rows.
    #[inline]
    pub(super) fn run(&self, view: &mut [f64], coefficients: &[f64], ticks: u64) -> u64 {
        assert!(view.len() == self.view_length && coefficients.len() == self.slots && ticks > 0);
        // SAFETY: the code reads and writes only at fixed offsets, which `emit` checked against
        // these two lengths, and calls only `value` and `slope`, with pointers into `_program`.
        #[allow(unsafe_code)]
        unsafe {
            (self.entry)(view.as_mut_ptr(), coefficients.as_ptr(), ticks)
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

extern "C" fn value(function: &Unary, a: f64) -> f64 {
    function.value(a)
}

extern "C" fn slope(function: &Unary, a: f64) -> f64 {
    function.slope(a)
}

/// The loop over ticks, with the states as its variables.
fn emit(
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
    let view = Array {
        base: view,
        length: view_length,
    };
    let coefficients = Array {
        base: coefficients,
        length: layout.columns.len(),
    };
    let rows = 0..layout.rows.len();
    let arguments = |states: &[Value], ticks: Value| -> Vec<BlockArg> {
        states
            .iter()
            .chain([&ticks])
            .map(|&value| value.into())
            .collect()
    };
    let parameters = |builder: &mut FunctionBuilder, block| {
        builder.switch_to_block(block);
        let states: Vec<Value> = rows
            .clone()
            .map(|_| builder.append_block_param(block, F64))
            .collect();
        (states, builder.append_block_param(block, I64))
    };
    let states: Vec<Value> = rows.clone().map(|row| view.load(builder, row)).collect();
    builder.ins().jump(tick, &arguments(&states, ticks));

    let (states, ticks) = parameters(builder, tick);
    let mut step = Step {
        builder,
        view,
        coefficients,
        states: &states,
        unary_call,
    };
    let (next, probe) = step.emit(layout, program);
    let failed = builder.ins().fcmp(FloatCC::Unordered, probe, probe);
    builder
        .ins()
        .brif(failed, exit, &arguments(&states, ticks), commit, &[]);

    builder.switch_to_block(commit);
    let one = builder.ins().iconst(I64, 1);
    let left = builder.ins().isub(ticks, one);
    builder.ins().brif(
        left,
        tick,
        &arguments(&next, left),
        exit,
        &arguments(&next, left),
    );

    let (states, left) = parameters(builder, exit);
    for (row, state) in states.into_iter().enumerate() {
        builder
            .ins()
            .store(MemFlagsData::trusted(), state, view.base, view.offset(row));
    }
    builder.ins().return_(&[left]);
    builder.seal_all_blocks();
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

/// Emits what `Kernel::step` computes, operation for operation.
struct Step<'a, 'f> {
    builder: &'a mut FunctionBuilder<'f>,
    view: Array,
    coefficients: Array,
    states: &'a [Value],
    unary_call: SigRef,
}

impl Step<'_, '_> {
    /// The next states, and a value that is NaN if the program made one of them non-finite.
    fn emit(&mut self, layout: &Layout, program: &[Instruction]) -> (Vec<Value>, Value) {
        let mut next = Vec::new();
        for row in &layout.rows {
            let mut sum = self.coefficients.load(self.builder, row.start as usize);
            for slot in row.start + 1..row.end {
                let state = self.read(layout.columns[slot as usize]);
                sum = self.plus_product(sum, slot, state);
            }
            next.push(sum);
        }
        let zero = self.builder.ins().f64const(0.0);
        let mut registers = vec![zero; layout.registers];
        let mut watched = vec![false; next.len()];
        for instruction in program {
            match instruction {
                Instruction::Set { target, op } => {
                    registers[*target as usize] = self.evaluate(op, &registers)
                }
                &Instruction::Accumulate { row, slot, source } => {
                    next[row as usize] =
                        self.plus_product(next[row as usize], slot, registers[source as usize]);
                    watched[row as usize] = true;
                }
            }
        }
        let mut probe = zero;
        for ((value, row), watched) in next.iter_mut().zip(&layout.rows).zip(watched) {
            if watched {
                let zero_or_nan = self.builder.ins().fsub(*value, *value);
                probe = self.builder.ins().fadd(probe, zero_or_nan);
            }
            let lower = self.builder.ins().f64const(row.lower);
            let raised = self.if_less(*value, lower, lower, *value);
            let upper = self.builder.ins().f64const(row.upper);
            *value = self.if_less(upper, raised, upper, raised);
        }
        (next, probe)
    }

    fn read(&mut self, column: u32) -> Value {
        let in_register = self.states.get(column as usize).copied();
        in_register.unwrap_or_else(|| self.view.load(self.builder, column as usize))
    }

    fn plus_product(&mut self, sum: Value, slot: u32, factor: Value) -> Value {
        let coefficient = self.coefficients.load(self.builder, slot as usize);
        let product = self.builder.ins().fmul(factor, coefficient);
        self.builder.ins().fadd(sum, product)
    }

    /// In the two forms used here, this becomes one min or max instruction.
    fn if_less(&mut self, a: Value, b: Value, then: Value, otherwise: Value) -> Value {
        let less = self.builder.ins().fcmp(FloatCC::LessThan, a, b);
        self.builder.ins().select(less, then, otherwise)
    }

    fn evaluate(&mut self, op: &Op, registers: &[Value]) -> Value {
        let at = |register: &u32| registers[*register as usize];
        match op {
            Op::Number(number) => self.builder.ins().f64const(*number),
            Op::Load(column) => self.read(*column),
            Op::Add(a, b) => self.builder.ins().fadd(at(a), at(b)),
            Op::Mul(a, b) => self.builder.ins().fmul(at(a), at(b)),
            Op::Div(a, b) => self.builder.ins().fdiv(at(a), at(b)),
            Op::Max(a, b) => self.if_less(at(a), at(b), at(b), at(a)),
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
