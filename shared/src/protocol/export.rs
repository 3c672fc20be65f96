//! A statement's rows as CSV and as JSON.

use serde_json::Value;

use super::StatementResult;

/// RFC 4180, with a header. NULL is an empty cell, and the empty text is `""`.
pub fn csv(result: &StatementResult) -> String {
    let line = |cells: Vec<String>| cells.join(",") + "\r\n";
    let header = line(result.columns.iter().map(|column| text_cell(&column.name)).collect());
    let cell = |cell: &super::Cell| match &cell.value {
        Value::Null => String::new(),
        Value::String(text) => text_cell(text),
        other => other.to_string(),
    };
    result.rows.iter().fold(header, |all, row| all + &line(row.iter().map(cell).collect()))
}

/// An apostrophe goes before whatever a spreadsheet would take for a formula.
fn text_cell(text: &str) -> String {
    let digits = text.strip_prefix('-').unwrap_or("").replacen('.', "", 1);
    let is_number = !digits.is_empty() && digits.bytes().all(|each| each.is_ascii_digit());
    let shown = text.trim_start_matches(|each: char| each.is_whitespace() || each.is_control());
    let is_formula = text.starts_with(['\t', '\r', '\n'])
        || shown.starts_with(['=', '+', '-', '@', '＝', '＋', '－', '＠']);
    let guard = if is_formula && !is_number { "'" } else { "" };
    format!("\"{guard}{}\"", text.replace('"', "\"\""))
}

/// A list of objects, one a line. A column whose name is taken gets a number: `name`, `name_2`.
pub fn json(result: &StatementResult) -> String {
    let mut names: Vec<String> = Vec::new();
    for column in &result.columns {
        let mut name = column.name.clone();
        let mut number = 1;
        while names.contains(&name) {
            number += 1;
            name = format!("{}_{number}", column.name);
        }
        names.push(name);
    }
    let object = |row: &Vec<super::Cell>| {
        let pair = |(name, cell): (&String, &super::Cell)| {
            format!("{}: {}", Value::from(name.as_str()), cell.value)
        };
        format!("\n  {{{}}}", names.iter().zip(row).map(pair).collect::<Vec<_>>().join(", "))
    };
    format!("[{}\n]\n", result.rows.iter().map(object).collect::<Vec<_>>().join(","))
}

#[cfg(test)]
mod tests {
    use serde_json::json;

    use super::*;
    use crate::{Cell, Column};

    fn result(names: &[&str], row: Value) -> StatementResult {
        let column = |name: &&str| Column { name: name.to_string(), r#type: String::new() };
        let cell = |value: &Value| Cell { name: String::new(), value: value.clone() };
        StatementResult {
            columns: names.iter().map(column).collect(),
            rows: vec![row.as_array().unwrap().iter().map(cell).collect()],
            ..StatementResult::default()
        }
    }

    #[test]
    fn no_cell_becomes_a_formula_and_numbers_stay_numbers() {
        let row = json!(["=1+1", " @x", "-1+1", "\tx", "-1.50", -2, null, "", "a\"b,\n"]);
        assert_eq!(
            csv(&result(&["+a"], row)),
            "\"'+a\"\r\n\"'=1+1\",\"' @x\",\"'-1+1\",\"'\tx\",\"-1.50\",-2,,\"\",\"a\"\"b,\n\"\r\n"
        );
    }

    #[test]
    fn columns_of_one_name_all_reach_the_json() {
        let text = json(&result(&["a", "a_2", "a"], json!([1, "\"", null])));
        let read: Value = serde_json::from_str(&text).unwrap();
        assert_eq!(read, json!([{"a": 1, "a_2": "\"", "a_3": null}]));
    }
}
