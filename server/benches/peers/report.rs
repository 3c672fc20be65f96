//! Collects the benchmark's figures, and renders them as a table and as a chart.

use std::time::Instant;

/// The position of the target's mark in a bar of the chart, in characters.
const TARGET_COLUMN: usize = 20;
/// The length of the longest bar, in characters.
const BAR_WIDTH: usize = 44;

/// The goal for the ratio of SecSS's figure to the peer's.
#[derive(Clone, Copy)]
pub enum Target {
    /// The ratio should be at least this, as for a rate.
    AtLeast(f64),
    /// The ratio should be at most this, as for a time or a size.
    AtMost(f64),
    /// The figures are only reported.
    None,
}

/// The comparisons that have been measured so far.
#[derive(Default)]
pub struct Report(Vec<Line>);

/// One comparison of SecSS with a peer.
struct Line {
    work: String,
    peer: &'static str,
    unit: &'static str,
    figures: [f64; 2],
    target: Target,
}

impl Report {
    /// Records a comparison, and prints it to standard error as progress. `figures` holds SecSS's
    /// figure and then the peer's.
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

    /// Returns the comparisons as a Markdown table.
    pub fn table(&self) -> String {
        let heading =
            "| Work | SecSS | Beside | Ratio | Target |\n| --- | --- | --- | --- | --- |\n";
        self.0.iter().fold(heading.to_owned(), |table, line| table + &line.row() + "\n")
    }

    /// Returns a text chart with a bar for each comparison that has a target. A bar that reaches
    /// the mark has met its target.
    pub fn chart(&self) -> String {
        let bar = |line: &Line| {
            let length = (line.margin()? * TARGET_COLUMN as f64).min(BAR_WIDTH as f64) as usize;
            let bar: String = (0..BAR_WIDTH)
                .map(|column| {
                    if column == TARGET_COLUMN {
                        '|'
                    } else if column < length {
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

    /// Returns the factor by which the target is beaten, which is at least 1 if the target is met.
    fn margin(&self) -> Option<f64> {
        match self.target {
            Target::AtLeast(least) => Some(self.ratio() / least),
            Target::AtMost(most) => Some(most / self.ratio()),
            Target::None => None,
        }
    }

    /// Returns the comparison as a row of the table. Smaller figures get more decimals.
    fn row(&self) -> String {
        let Self { work, peer, unit, .. } = self;
        let [ours, theirs] = self.figures.map(|figure| {
            format!("{figure:.*}", if figure < 10.0 { 2 } else { usize::from(figure < 100.0) })
        });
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

/// Returns each side's median over `rounds` rounds, after one round that warms the sides up.
///
/// The sides run in alternation, so that a change in the machine's speed affects them alike.
pub fn medians<const N: usize>(rounds: usize, mut sides: [&mut dyn FnMut() -> f64; N]) -> [f64; N] {
    let results: Vec<[f64; N]> =
        (0..=rounds).map(|_| sides.each_mut().map(|side| side())).collect();
    std::array::from_fn(|side| {
        let mut figures: Vec<f64> = results[1..].iter().map(|round| round[side]).collect();
        figures.sort_by(f64::total_cmp);
        figures[figures.len() / 2]
    })
}

/// Runs `work` once, and returns how many milliseconds it took.
pub fn millis<T>(work: impl FnOnce() -> T) -> f64 {
    let started = Instant::now();
    std::hint::black_box(work());
    started.elapsed().as_secs_f64() * 1e3
}
