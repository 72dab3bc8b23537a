//! Simulates the time that an agent's local minimization takes.

use crate::{Memory, Setting, SettingKind, Settings};

const KEY: &str = "solve_ticks";

/// Holds the input of a local solve for `method.solve_ticks` steps. What arrives meanwhile waits
/// for the next solve.
#[derive(Clone, Debug)]
pub struct SolveTimer {
    ticks: u64,
    input: Option<Vec<f64>>,
    spent: u64,
}

impl SolveTimer {
    /// The key that a method with such a timer declares.
    pub fn setting() -> Setting {
        Setting::new(KEY, SettingKind::Count, 1.0)
    }

    /// An idle timer.
    pub fn new(settings: &Settings) -> Self {
        Self {
            ticks: settings.get(KEY) as u64,
            input: None,
            spent: 0,
        }
    }

    /// Advances by one step. An idle timer calls `begin` for the input of a new solve. The timer
    /// returns that input at the step that ends the solve, when the agent should do the work.
    pub fn tick(&mut self, begin: impl FnOnce() -> Option<Vec<f64>>) -> Option<Vec<f64>> {
        if self.input.is_none() {
            (self.input, self.spent) = (Some(begin()?), 0);
        }
        self.spent += 1;
        self.input.take_if(|_| self.spent >= self.ticks)
    }

    /// As [`Agent::keep`](crate::Agent::keep).
    pub fn keep(&mut self, memory: &mut Memory) {
        memory.keep("solve input", &mut self.input);
        memory.keep("solve ticks", &mut self.spent);
    }
}
