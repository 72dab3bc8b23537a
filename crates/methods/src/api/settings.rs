//! The keys that a method declares, and their values in a run.

use std::collections::BTreeMap;

/// The values that a setting can take.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum SettingKind {
    /// A number above 0, such as a step size. `tune` searches it on a logarithmic scale.
    Positive,
    /// A whole number from 1 on. `tune` leaves it alone.
    Count,
    /// Any finite number. `tune` leaves it alone.
    Real,
    /// A number of agents, from 1 to all. Its default is `"all"`, and `tune` leaves it alone.
    Agents,
}

/// The magnitudes of a problem from which step sizes are computed, in the units in which the method
/// works. For `"auto"` they are guessed from the problem's functions and sets, without solving it;
/// `tune` takes them at the optimum.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Scales {
    /// The typical proximal weight w. The gradient of (w/2)‖x − a‖² is then about as large as those
    /// of the cost and of μᵀg.
    pub pull: f64,
    /// The largest eigenvalue of the Lagrangian's Hessian.
    pub curvature: f64,
    /// ‖A‖², where A is the constraints' Jacobian; 1 without constraints.
    pub coupling: f64,
    /// How many agents there are.
    pub agents: usize,
}

impl Scales {
    #[doc(hidden)]
    pub fn new([pull, curvature, coupling]: [f64; 3], agents: usize) -> Self {
        Self {
            pull,
            curvature,
            coupling,
            agents,
        }
    }
}

/// Works a setting out from a problem's scales and the settings declared before it.
pub type AutoRule = fn(&Scales, &Settings) -> f64;

/// A key of `[method]`. It can be set, swept and tuned like any other.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Setting {
    /// The key.
    pub name: String,
    /// The values that it can take.
    pub kind: SettingKind,
    /// Its value where the scenario gives none.
    pub default: f64,
    /// What `"auto"` stands for, if that is its default.
    pub rule: Option<AutoRule>,
}

impl Setting {
    /// A key with its kind and default.
    pub fn new(name: &str, kind: SettingKind, default: f64) -> Self {
        let name = name.into();
        Self {
            name,
            kind,
            default,
            rule: None,
        }
    }

    /// A positive key that is `"auto"` by default. If any key is `"auto"`, the method's target is
    /// the optimum and the scenario has no `[scaling]`, then the problem is scaled automatically.
    pub fn auto(name: &str, rule: AutoRule) -> Self {
        Self {
            rule: Some(rule),
            ..Self::new(name, SettingKind::Positive, 1.0)
        }
    }
}

/// The values of a method's settings in one run.
#[derive(Clone, Debug, PartialEq)]
pub struct Settings {
    values: BTreeMap<String, f64>,
    dual_start: Vec<f64>,
    dual_radius: f64,
}

impl Settings {
    #[doc(hidden)]
    pub fn new(values: BTreeMap<String, f64>, dual_start: Vec<f64>, dual_radius: f64) -> Self {
        Self {
            values,
            dual_start,
            dual_radius,
        }
    }

    /// Fills in each declared setting that `values` lacks, in the order of declaration. `adjust`
    /// gets the setting's name and the value of its rule or default, and returns the value to use.
    #[doc(hidden)]
    pub fn complete(
        values: BTreeMap<String, f64>,
        declared: &[Setting],
        scales: &Scales,
        adjust: impl Fn(&str, f64) -> f64,
    ) -> BTreeMap<String, f64> {
        let mut settings = Self::new(values, Vec::new(), f64::INFINITY);
        for Setting {
            name,
            default,
            rule,
            ..
        } in declared
        {
            if !settings.values.contains_key(name) {
                let value = rule.map(|rule| rule(scales, &settings));
                let value = value.filter(|value| value.is_normal()).unwrap_or(*default);
                settings.values.insert(name.clone(), adjust(name, value));
            }
        }
        settings.values
    }

    /// A setting's value.
    ///
    /// # Panics
    ///
    /// If the method has not declared it. The run then ends with an error that says so.
    pub fn get(&self, name: &str) -> f64 {
        let value = self.values.get(name).copied();
        value.unwrap_or_else(|| panic!("the method has declared no setting `{name}`"))
    }

    /// `method.dual_start`: a multiplier for each constraint.
    pub fn dual_start(&self) -> Vec<f64> {
        self.dual_start.clone()
    }

    /// An upper bound on the sum of the inequalities' multipliers at the saddle point. It is
    /// infinite for a method that ends at the optimum.
    pub fn dual_radius(&self) -> f64 {
        self.dual_radius
    }
}
