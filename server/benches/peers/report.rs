//! The figures, as a table and as a chart.

use std::time::Instant;

#[derive(Clone, Copy)]
pub enum Target {
    AtLeast(f64),
    AtMost(f64),
    None,
}

#[derive(Default)]
pub struct Report(Vec<Line>);

struct Line {
    work: String,
    peer: &'static str,
    unit: &'static str,
    figures: [f64; 2],
    target: Target,
}

impl Report {
    /// `figures` are ours and the peer's, whose ratio the target is about.
    pub fn add(
        &mut self,
        work: impl Into<String>,
        peer: &'static str,
        unit: &'static str,
        figures: [f64; 2],
        target: Target,
    ) {
        let line = Line { work: work.into(), peer, unit, figures, target };
        eprintln!("{}", line.row());
        self.0.push(line);
    }

    pub fn table(&self) -> String {
        let heading =
            "| Work | SecSS | Beside | Ratio | Target |\n| --- | --- | --- | --- | --- |\n";
        self.0.iter().fold(heading.to_owned(), |all, line| all + &line.row() + "\n")
    }

    /// A bar that passes the mark has met its target.
    pub fn chart(&self) -> String {
        let bar = |line: &Line| {
            let length = (line.margin()? * 20.0).min(44.0) as usize;
            let bar: String = (0..44)
                .map(|at| {
                    if at == 20 {
                        '|'
                    } else if at < length {
                        '#'
                    } else {
                        ' '
                    }
                })
                .collect();
            Some(format!("{bar} {} / {}\n", line.work, line.peer))
        };
        format!("{:>23}\n{}", "target", self.0.iter().filter_map(bar).collect::<String>())
    }
}

impl Line {
    fn ratio(&self) -> f64 {
        self.figures[0] / self.figures[1]
    }

    /// At least 1 where the target is met.
    fn margin(&self) -> Option<f64> {
        match self.target {
            Target::AtLeast(least) => Some(self.ratio() / least),
            Target::AtMost(most) => Some(most / self.ratio()),
            Target::None => None,
        }
    }

    fn row(&self) -> String {
        let Self { work, peer, unit, .. } = self;
        let [ours, theirs] = self
            .figures
            .map(|it| format!("{it:.*}", if it < 10.0 { 2 } else { usize::from(it < 100.0) }));
        let verdict =
            if self.margin().is_some_and(|margin| margin < 1.0) { ", **missed**" } else { "" };
        let target = match self.target {
            Target::AtLeast(least) => format!("≥ {least}"),
            Target::AtMost(most) => format!("≤ {most}"),
            Target::None => String::new(),
        };
        format!(
            "| {work} | {ours} {unit} | {peer}: {theirs} | {:.2} | {target}{verdict} |",
            self.ratio()
        )
    }
}

/// The median of each side, over rounds in which the sides take turns. A first round warms them up.
pub fn medians<const N: usize>(rounds: usize, mut sides: [&mut dyn FnMut() -> f64; N]) -> [f64; N] {
    let all: Vec<[f64; N]> = (0..=rounds).map(|_| sides.each_mut().map(|side| side())).collect();
    std::array::from_fn(|side| {
        let mut own: Vec<f64> = all[1..].iter().map(|round| round[side]).collect();
        own.sort_by(f64::total_cmp);
        own[own.len() / 2]
    })
}

pub fn millis<T>(work: impl FnOnce() -> T) -> f64 {
    let started = Instant::now();
    std::hint::black_box(work());
    started.elapsed().as_secs_f64() * 1e3
}
