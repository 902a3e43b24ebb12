//! The results, as a table, as JSON and as a chart.

use serde::Serialize;
use std::fmt::Write;
use std::path::Path;

#[derive(Clone, Copy, Serialize)]
#[serde(rename_all = "snake_case")]
pub enum Target {
    /// Reported for the record.
    None,
    /// At most this many times the baseline.
    Within(f64),
    /// At least this many times as fast as the baseline.
    Faster(f64),
}

#[derive(Serialize)]
struct Row {
    what: String,
    unit: &'static str,
    median: f64,
    baseline: Option<(String, f64)>,
    target: Target,
}

impl Row {
    /// The median over the most that the target allows.
    fn share_of_target(&self) -> Option<f64> {
        let ratio = self.median / self.baseline.as_ref()?.1;
        match self.target {
            Target::None => None,
            Target::Within(most) => Some(ratio / most),
            Target::Faster(least) => Some(ratio * least),
        }
    }

    /// A row of a Markdown table.
    fn line(&self) -> String {
        let figure = |value: f64| format!("{value:.*} {}", if value < 10.0 { 2 } else { 0 }, self.unit);
        let (baseline, ratio) = self.baseline.as_ref().map_or_else(Default::default, |(name, value)| {
            let ratio = match self.target {
                Target::Faster(_) => format!("{:.1}x as fast", value / self.median),
                _ => format!("{:.2}x", self.median / value),
            };
            (format!("{name}: {}", figure(*value)), ratio)
        });
        let verdict = if self.share_of_target() <= Some(1.0) { "met" } else { "**missed**" };
        let target = match self.target {
            Target::None => String::new(),
            Target::Within(times) | Target::Faster(times) => format!("{times}x, {verdict}"),
        };
        format!("| {:<52} | {:>10} | {baseline:<36} | {ratio:<14} | {target:<16} |", self.what, figure(self.median))
    }
}

#[derive(Default)]
pub struct Report {
    rows: Vec<Row>,
}

impl Report {
    pub fn compare(
        &mut self,
        what: impl Into<String>,
        median: f64,
        unit: &'static str,
        (name, value): (&str, f64),
        target: Target,
    ) {
        self.add(Row { what: what.into(), unit, median, baseline: Some((name.into(), value)), target });
    }

    pub fn note(&mut self, what: impl Into<String>, median: f64, unit: &'static str) {
        self.add(Row { what: what.into(), unit, median, baseline: None, target: Target::None });
    }

    fn add(&mut self, row: Row) {
        if self.rows.is_empty() {
            println!(
                "| {:<52} | {:>10} | {:<36} | {:<14} | {:<16} |\n|---|--:|---|---|---|",
                "What", "Median", "Baseline", "Ratio", "Target"
            );
        }
        println!("{}", row.line());
        self.rows.push(row);
    }

    pub fn save(&self, folder: &Path) {
        std::fs::write(folder.join("performance.json"), serde_json::to_string_pretty(&self.rows).unwrap() + "\n")
            .unwrap();
        std::fs::write(folder.join("performance.svg"), self.chart()).unwrap();
        println!("\nWrote performance.json and performance.svg in {}", folder.display());
    }

    /// One bar for each row with a target, as a share of what that target allows.
    fn chart(&self) -> String {
        const LEFT: f64 = 380.0;
        const TARGET_WIDTH: f64 = 220.0;
        let bars: Vec<(&Row, f64)> = self.rows.iter().filter_map(|row| Some((row, row.share_of_target()?))).collect();
        let (height, target_x) = (40 + 20 * bars.len(), LEFT + TARGET_WIDTH);
        let mut svg = format!(
            "<svg xmlns='http://www.w3.org/2000/svg' width='920' height='{height}' font-family='sans-serif' font-size='12'>\n\
             <rect width='920' height='{height}' fill='white'/>\n\
             <text x='{target_x}' y='16' text-anchor='middle'>target (shorter is better)</text>\n"
        );
        for ((row, share), y) in bars.into_iter().zip((28..).step_by(20)) {
            let (width, color) = (TARGET_WIDTH * share.min(2.0), if share <= 1.0 { "#3b7dbf" } else { "#d9822b" });
            let (text_y, label_x, value_x) = (y + 11, LEFT - 8.0, (LEFT + width).max(target_x) + 6.0);
            let Row { what, median, unit, .. } = row;
            writeln!(
                svg,
                "<text x='{label_x}' y='{text_y}' text-anchor='end'>{what}</text>\
                 <rect x='{LEFT}' y='{y}' width='{width:.0}' height='14' fill='{color}'/>\
                 <text x='{value_x:.0}' y='{text_y}'>{median:.0} {unit}</text>"
            )
            .unwrap();
        }
        svg + &format!("<line x1='{target_x}' y1='22' x2='{target_x}' y2='{}' stroke='black'/>\n</svg>\n", height - 6)
    }
}
