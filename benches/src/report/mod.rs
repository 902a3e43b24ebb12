//! The results: a Markdown table for each group, and one JSON file and one chart for all of them.

mod chart;
mod row;

pub use row::{ImageError, Row, Target};

use crate::process::Result;
use crate::program::Program;
use std::path::Path;

/// What counts as no slower than another build, given the noise of a measurement.
pub const NO_REGRESSION: Target = Target::Within(1.1);

/// The rows of one group.
pub struct Table {
    group: String,
    conditions: String,
    /// The name of the program of `--against`, once a row has used it.
    against: Option<String>,
    rows: Vec<Row>,
}

impl Table {
    pub fn new(group: String, conditions: String) -> Self {
        println!("\n## {group}\n");
        Self { group, conditions, against: None, rows: Vec::new() }
    }

    pub fn add(&mut self, what: impl Into<String>, median: Result<f64>, unit: &str) -> &mut Row {
        self.rows.push(Row {
            group: self.group.clone(),
            conditions: String::new(),
            what: what.into(),
            unit: unit.into(),
            median: median.into(),
            error: None,
            baseline: None,
            baseline_error: None,
            target: Target::None,
        });
        self.rows.last_mut().unwrap()
    }

    /// Sets the last row's figure against the second of `figures`, if `programs` has a second.
    ///
    /// It takes a further row if the last has a baseline already. The target holds only against a build of ours.
    pub fn against(&mut self, programs: &[&Program], figures: &[Result<f64>], target: Target) -> Option<&mut Row> {
        let other = programs.get(1)?;
        self.against = Some(other.name.clone());
        let last = self.rows.last().unwrap();
        if last.baseline.is_some() {
            let (what, unit, error) = (last.what.clone(), last.unit.clone(), last.error);
            self.add(what, figures[0], &unit).error = error;
        }
        let target = if other.is_build() { target } else { Target::None };
        Some(self.rows.last_mut()?.versus(&other.name, figures[1], target))
    }

    /// Prints the table, and replaces this group's part of the results in `folder`.
    pub fn save(mut self, folder: &Path) {
        if self.rows.is_empty() {
            return println!("Nothing was measured.");
        }
        self.conditions += &match &self.against {
            Some(name) => format!(" Compared in the same run with {name}."),
            None => " Compared with no other build or viewer.".into(),
        };
        let markdown = self.markdown();
        println!("{markdown}");
        self.update_page(&folder.join("performance.md"), &markdown);

        let json = folder.join("performance.json");
        let mut rows: Vec<Row> = std::fs::read(&json).map_or(Vec::new(), |text| {
            serde_json::from_slice(&text).unwrap_or_else(|error| panic!("{}: {error}", json.display()))
        });
        rows.retain(|row| !row.group.is_empty());
        let place = rows.iter().position(|row| row.group == self.group).unwrap_or(rows.len());
        rows.retain(|row| row.group != self.group);
        rows.splice(place..place, self.rows.into_iter().map(|row| Row { conditions: self.conditions.clone(), ..row }));
        std::fs::write(json, serde_json::to_string_pretty(&rows).unwrap() + "\n").unwrap();
        std::fs::write(folder.join("performance.svg"), chart::chart(&rows)).unwrap();
    }

    /// The table without its empty columns, and the conditions under it.
    fn markdown(&self) -> String {
        let rows: Vec<[String; 6]> = self.rows.iter().map(Row::cells).collect();
        let used: Vec<usize> = (0..6).filter(|&column| rows.iter().any(|row| !row[column].is_empty())).collect();
        let head = [
            ["What", "Median", "Image error", "Baseline", "Ratio", "Target"].map(String::from),
            ["---", "--:", "---", "---", "---", "---"].map(String::from),
        ];
        let line = |cells: &[String; 6]| {
            let cells: Vec<String> = used.iter().map(|&column| cells[column].replace('|', "\\|")).collect();
            format!("| {} |\n", cells.join(" | "))
        };
        format!("{}\n{}", head.iter().chain(&rows).map(line).collect::<String>(), self.conditions)
    }

    /// Replaces what stands between this group's two marker comments, if there is such a page.
    fn update_page(&self, path: &Path, markdown: &str) {
        let Ok(page) = std::fs::read_to_string(path) else { return };
        let (open, close) = (format!("<!-- table: {} -->", self.group), "<!-- end of table -->");
        match page.split_once(&open).and_then(|(before, rest)| Some((before, rest.split_once(close)?.1))) {
            Some((before, after)) => {
                std::fs::write(path, format!("{before}{open}\n\n{markdown}\n\n{close}{after}")).unwrap()
            }
            None => eprintln!("left {} as it is: it has no {open} that is followed by {close}", path.display()),
        }
    }
}
