//! Divides a study's tasks among processes, and reads a process's share from MPI or Slurm.

use std::fmt;

/// A study has no more runs than this, so more shards would be idle.
const MAX_SHARDS: usize = 1_000_000;
/// Tasks are dealt to the shards in turn, in blocks of up to this many, so that slow cells are
/// spread over the shards.
const BLOCK: usize = 32;

/// The environment variables with a process's rank and the number of processes, under Open MPI,
/// MPICH and `srun`. `SLURM_NTASKS` is not used, because a batch script has it without `srun`.
const LAUNCHERS: [[&str; 2]; 3] = [
    ["OMPI_COMM_WORLD_RANK", "OMPI_COMM_WORLD_SIZE"],
    ["PMI_RANK", "PMI_SIZE"],
    ["SLURM_PROCID", "SLURM_STEP_NUM_TASKS"],
];

/// One process's share of a study.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Shard {
    /// The shard's number, counted from 0 like an MPI rank.
    pub index: usize,
    /// The number of shards.
    pub count: usize,
}

impl Shard {
    pub(crate) const WHOLE: Self = Self { index: 0, count: 1 };

    /// Reads `I/N`. Shard N is shard 0, so that counting from 1 covers everything too.
    pub fn parse(text: &str) -> Result<Self, String> {
        let number = |text: &str| text.trim().parse::<usize>().ok();
        let (index, count) = text.split_once('/').unwrap_or_default();
        match (number(index), number(count)) {
            (Some(index), Some(count @ 1..=MAX_SHARDS)) if index <= count => Ok(Self {
                index: index % count,
                count,
            }),
            _ => Err(format!(
                "expected I/N, as in 0/4, with N from 1 to {MAX_SHARDS} and I at most N"
            )),
        }
    }

    /// The shard that a launcher's environment variables give this process, and those variables
    /// that made it less than the whole, as `NAME=VALUE`. Within a task of a Slurm array, the ranks
    /// split that task's share.
    pub fn from_launcher(
        variable: impl Fn(&str) -> Option<String>,
    ) -> Result<(Self, Vec<String>), String> {
        let number = |name: &str| {
            let parse = |text: String| {
                let number = text.trim().parse::<u32>().map(|number| number as usize);
                number.map_err(|_| format!("{name} is `{text}`, not a whole number"))
            };
            variable(name).map(parse).transpose()
        };
        let (mut rank, mut causes) = (Self::WHOLE, Vec::new());
        for [index_name, count_name] in LAUNCHERS {
            if let (Some(index), Some(count)) = (number(index_name)?, number(count_name)?) {
                if index >= count {
                    return Err(format!(
                        "{index_name} is {index}, but {count_name} is {count}"
                    ));
                }
                rank = Self { index, count };
                if count > 1 {
                    causes.push(format!("{index_name}={index}"));
                    causes.push(format!("{count_name}={count}"));
                }
                break;
            }
        }
        let task = Self::array_task(|name| number(&format!("SLURM_ARRAY_TASK_{name}")))?;
        if let (2.., Some(id)) = (task.count, number("SLURM_ARRAY_TASK_ID")?) {
            causes.push(format!("SLURM_ARRAY_TASK_ID={id}"));
        }
        let index = task.index * rank.count + rank.index;
        match task.count.saturating_mul(rank.count) {
            count @ ..=MAX_SHARDS => Ok((Self { index, count }, causes)),
            _ => Err(format!("there are more than {MAX_SHARDS} processes")),
        }
    }

    fn array_task(number: impl Fn(&str) -> Result<Option<usize>, String>) -> Result<Self, String> {
        let Some(id) = number("ID")? else {
            return Ok(Self::WHOLE);
        };
        let step = number("STEP")?.unwrap_or(1).max(1);
        let ends = number("MIN")?.zip(number("MAX")?);
        let spanned = ends.map(|(first, last)| first.abs_diff(last) / step + 1);
        match number("COUNT")?.or(spanned) {
            // Consecutive ids divided by the step have distinct remainders, wherever the range
            // starts.
            Some(count @ 1..) if spanned.is_none_or(|spanned| spanned == count) => Ok(Self {
                index: id / step % count,
                count,
            }),
            _ => Err("the tasks of this Slurm array are not known to be one even range".into()),
        }
    }

    /// The index of the shard that runs this task, out of `tasks` in all.
    pub(super) fn owner(self, task: usize, tasks: usize) -> usize {
        task / (tasks / self.count).clamp(1, BLOCK) % self.count
    }
}

impl fmt::Display for Shard {
    fn fmt(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        write!(formatter, "{}/{}", self.index, self.count)
    }
}
