//! Rescaling: a problem in scaled variables, and the conversion of results back to the user's
//! units.

use std::sync::Arc;

use crate::{
    Affine, Agent, Constraint, CustomCost, Function, Kink, Node, Place, Problem, ProblemError,
    Product, Relation, Row, Set, Tape, Term, clamp,
};

/// The units in which a method works. Each is given in the user's units.
#[derive(Clone, Debug, PartialEq)]
pub struct Scaling {
    /// The method minimizes f / `cost`.
    pub cost: f64,
    /// The scaled state is z = (x − `origin`) / `states`, entry by entry.
    pub states: Vec<f64>,
    /// The point x that maps to z = 0. The regularization ν pulls the state toward it.
    pub origin: Vec<f64>,
    /// Scaled constraint j is gⱼ / `constraints[j]`.
    pub constraints: Vec<f64>,
}

/// A problem in the units of a [`Scaling`].
#[derive(Debug)]
pub struct ScaledProblem {
    /// The units of the scaled problem.
    pub scaling: Scaling,
    /// The scaled problem.
    pub problem: Arc<Problem>,
    /// The lower and upper bound of each entry, first in the user's units and then in scaled units.
    ranges: Vec<[(f64, f64); 2]>,
}

impl ScaledProblem {
    /// Scales `original`. Refuses a ball whose entries have different units, and coefficients that
    /// overflow.
    pub fn new(original: &Problem, scaling: Scaling) -> Result<Self, ProblemError> {
        let agents = (0..original.agents().len()).map(|agent| scaling.agent(original, agent));
        let constraints = original.constraints().iter().zip(&scaling.constraints);
        let constraints = constraints.map(|(g, &unit)| Constraint {
            function: scaling.function(&g.function, unit),
            relation: g.relation,
        });
        let problem = Problem::unchecked(
            agents.collect::<Result<_, _>>()?,
            scaling.function(original.shared_cost(), scaling.cost),
            constraints.collect(),
        );
        let overflows = |function: &Function| {
            let slopes = function
                .quadratic_gradient_at_zero()
                .into_iter()
                .map(|entry| entry.1);
            let weights = function.products.iter().map(|product| product.weight);
            let weights = weights.chain(function.terms.iter().map(|term| term.weight));
            !slopes
                .chain(weights)
                .chain([function.affine.constant])
                .all(f64::is_finite)
        };
        if let Some((place, _)) = problem
            .functions()
            .find(|(_, function)| overflows(function))
        {
            return Err(ProblemError {
                place,
                message: OVERFLOW.into(),
            });
        }
        let ranges = original.entry_ranges().zip(problem.entry_ranges());
        let ranges = ranges.map(<[_; 2]>::from).collect();
        Ok(Self {
            scaling,
            ranges,
            problem: Arc::new(problem),
        })
    }

    /// Converts `z`, the entries of the scaled flat state from index `first` on, to the user's
    /// units. An entry on a scaled bound maps exactly to the user's bound, and rounding never moves
    /// an entry past one.
    pub fn states<'a>(&'a self, first: usize, z: &'a [f64]) -> impl Iterator<Item = f64> + 'a {
        z.iter().zip(first..).map(|(&z, entry)| {
            let [(lower, upper), (least, most)] = self.ranges[entry];
            match z {
                _ if z <= least => lower,
                _ if z >= most => upper,
                _ => clamp(
                    self.scaling.origin[entry] + self.scaling.states[entry] * z,
                    lower,
                    upper,
                ),
            }
        })
    }

    /// Converts scaled multipliers to the user's units.
    pub fn multipliers<'a>(&'a self, scaled: &'a [f64]) -> impl Iterator<Item = f64> + 'a {
        let units = scaled.iter().zip(&self.scaling.constraints);
        units.map(|(mu, unit)| mu * self.scaling.cost / unit)
    }

    /// Converts multipliers in the user's units to scaled units.
    pub fn scaled_multipliers(&self, mu: &[f64]) -> Vec<f64> {
        let units = mu.iter().zip(&self.scaling.constraints);
        units
            .map(|(mu, unit)| mu * unit / self.scaling.cost)
            .collect()
    }
}

const OVERFLOW: &str = "this overflows in the units of [scaling]";

impl Scaling {
    fn scaled(&self, entry: usize, x: f64) -> f64 {
        (x - self.origin[entry]) / self.states[entry]
    }

    fn agent(&self, problem: &Problem, index: usize) -> Result<Agent, ProblemError> {
        let (agent, range) = (&problem.agents()[index], problem.range(index));
        let refuse = |message: &str| ProblemError {
            place: Place::Set(index),
            message: format!("`{}`: {message}", agent.name),
        };
        let set = self.set(&agent.set, range.start).map_err(refuse)?;
        let start = Vec::from_iter(
            range
                .clone()
                .zip(&agent.start)
                .map(|(entry, &x)| self.scaled(entry, x)),
        );
        if !start.iter().all(|z| z.is_finite()) {
            return Err(refuse(OVERFLOW));
        }
        let kinks = agent.kinks.iter().map(|kink| Kink {
            pieces: kink
                .pieces
                .iter()
                .map(|piece| self.form(piece, 0, self.cost))
                .collect(),
        });
        let custom_cost = agent
            .custom_cost
            .clone()
            .map(|original| -> Arc<dyn CustomCost> {
                Arc::new(ScaledCost {
                    original,
                    cost: self.cost,
                    states: self.states[range.clone()].to_vec(),
                    origin: self.origin[range].to_vec(),
                })
            });
        Ok(Agent {
            name: agent.name.clone(),
            set,
            cost: self.function(&agent.cost, self.cost),
            kinks: kinks.collect(),
            custom_cost,
            start,
            parts: agent.parts.clone(),
        })
    }

    /// Scales the set of the agent whose entries in the flat state begin at `first`.
    fn set(&self, set: &Set, first: usize) -> Result<Set, &'static str> {
        let (mut factors, mut rows) = (Vec::new(), set.rows().to_vec());
        for (own, factor) in set.factors() {
            let entries = first + own.start..first + own.end;
            let scaled = |point: &[f64]| {
                Vec::from_iter(
                    entries
                        .clone()
                        .zip(point)
                        .map(|(entry, &x)| self.scaled(entry, x)),
                )
            };
            let unit = self.states[entries.start];
            let is_uniform = self.states[entries.clone()]
                .iter()
                .all(|&other| other == unit);
            let is_unmoved = self.origin[entries.clone()]
                .iter()
                .all(|&origin| origin == 0.0);
            factors.push(match factor {
                Set::Box { lower, upper } => Set::Box { lower: scaled(lower).into(), upper: scaled(upper).into() },
                Set::Ball { center, radius } if is_uniform => Set::Ball { center: scaled(center), radius: radius / unit },
                &Set::Simplex { size, total } if is_uniform && is_unmoved => Set::Simplex { size, total: total / unit },
                // With unequal units or a shifted origin, the result is no simplex. It becomes a
                // box with one equality, which also has an exact projection.
                &Set::Simplex { size, total } => {
                    let form = Affine { constant: -total, terms: own.map(|entry| (entry, 1.0)).collect() };
                    rows.push(Row { form, relation: Relation::Equal });
                    Set::Box { lower: scaled(&vec![0.0; size]).into(), upper: scaled(&vec![total; size]).into() }
                }
                _ => return Err("the entries of a ball must have the same unit in scaling.states, or it is no ball"),
            });
        }
        rows.iter_mut()
            .for_each(|row| row.form = self.form(&row.form, first, 1.0));
        let joined = Set::product(factors);
        Ok(Set::compound(
            joined.factors().map(|(_, factor)| factor.clone()).collect(),
            rows,
        ))
    }

    /// Rewrites `form / unit` as a function of z. Variable 0 of the form is entry `first` of the
    /// flat state.
    fn form(&self, form: &Affine, first: usize, unit: f64) -> Affine {
        let shifts = form.terms.iter().map(|&(i, a)| a * self.origin[first + i]);
        let terms = form
            .terms
            .iter()
            .map(|&(i, a)| (i, a * self.states[first + i] / unit));
        Affine {
            constant: shifts.fold(form.constant, |sum, shift| sum + shift) / unit,
            terms: terms.filter(|term| term.1 != 0.0).collect(),
        }
    }

    fn function(&self, function: &Function, unit: f64) -> Function {
        let products = function.products.iter().map(|product| Product {
            weight: product.weight / unit,
            left: self.form(&product.left, 0, 1.0),
            right: product
                .right
                .as_ref()
                .map(|right| self.form(right, 0, 1.0).into()),
        });
        let terms = function.terms.iter().map(|term| Term {
            weight: term.weight / unit,
            tape: Arc::new(self.tape(&term.tape)),
        });
        Function {
            affine: self.form(&function.affine, 0, unit),
            products: products.collect(),
            terms: terms.collect(),
        }
    }

    /// Substitutes `x = origin + unit·z` in a tape. A sum absorbs the substitution into its
    /// coefficients, and any other use of a variable gets an extra node that computes x from z.
    fn tape(&self, tape: &Tape) -> Tape {
        let mut nodes: Vec<Node> = Vec::with_capacity(tape.nodes.len());
        // For each old node: its position on the new tape, and `Some(variable)` if the node there
        // still holds z and not x.
        let mut places: Vec<(usize, Option<usize>)> = Vec::with_capacity(tape.nodes.len());
        for node in &tape.nodes {
            let mut value_of = |old: usize| {
                if let (place, Some(variable)) = places[old] {
                    let (constant, operands) =
                        (self.origin[variable], vec![(place, self.states[variable])]);
                    nodes.push(Node::Sum { constant, operands });
                    places[old] = (nodes.len() - 1, None);
                }
                places[old].0
            };
            let new = match node {
                Node::Variable(_) => node.clone(),
                Node::Mul(a, b) => Node::Mul(value_of(*a), value_of(*b)),
                Node::Unary(function, a) => Node::Unary(*function, value_of(*a)),
                Node::LogSumExp(operands) => {
                    Node::LogSumExp(operands.iter().copied().map(value_of).collect())
                }
                Node::Sum { constant, operands } => {
                    let mut constant = *constant;
                    let operands = operands.iter().map(|&(a, weight)| match places[a] {
                        (place, Some(variable)) => {
                            constant += weight * self.origin[variable];
                            (place, weight * self.states[variable])
                        }
                        (place, None) => (place, weight),
                    });
                    let operands = operands.collect();
                    Node::Sum { constant, operands }
                }
            };
            places.push((
                nodes.len(),
                if let Node::Variable(variable) = new {
                    Some(variable)
                } else {
                    None
                },
            ));
            nodes.push(new);
        }
        Tape { nodes }
    }
}

/// A cost given as code, as a function of the scaled state.
#[derive(Debug)]
struct ScaledCost {
    original: Arc<dyn CustomCost>,
    cost: f64,
    states: Vec<f64>,
    origin: Vec<f64>,
}

impl ScaledCost {
    fn state(&self, z: &[f64]) -> Vec<f64> {
        let entries = z.iter().zip(&self.states).zip(&self.origin);
        entries
            .map(|((z, unit), origin)| origin + unit * z)
            .collect()
    }
}

impl CustomCost for ScaledCost {
    fn value(&self, z: &[f64]) -> f64 {
        self.original.value(&self.state(z)) / self.cost
    }

    fn gradient(&self, z: &[f64], gradient: &mut [f64]) {
        self.original.gradient(&self.state(z), gradient);
        let slopes = gradient.iter_mut().zip(&self.states);
        slopes.for_each(|(slope, unit)| *slope *= unit / self.cost);
    }

    fn lipschitz(&self) -> f64 {
        let largest = self.states.iter().copied().fold(0.0, f64::max);
        self.original.lipschitz() * largest * largest / self.cost
    }
}
