//! Writes a statement's result as CSV or JSON, for other programs to read.

use serde_json::Value;

use super::StatementResult;

/// Returns the result as CSV (RFC 4180), with a header line.
///
/// NULL becomes an empty cell, and the empty string becomes `""`. Text that a spreadsheet would
/// take for a formula gets an apostrophe in front.
pub fn csv(result: &StatementResult) -> String {
    let line = |cells: Vec<String>| cells.join(",") + "\r\n";
    let header = line(result.columns.iter().map(|column| text_cell(&column.name)).collect());
    let cell = |cell: &super::Cell| match &cell.value {
        Value::Null => String::new(),
        Value::String(text) => text_cell(text),
        other => other.to_string(),
    };
    result.rows.iter().fold(header, |text, row| text + &line(row.iter().map(cell).collect()))
}

/// Quotes `text` as a CSV cell, with an apostrophe before anything that looks like a formula.
///
/// Other signers may have written the text, and a spreadsheet would otherwise run their formula on
/// the reader's machine.
fn text_cell(text: &str) -> String {
    // Decimals can arrive as strings, and a negative one must stay a number despite its minus sign.
    let digits = text.strip_prefix('-').unwrap_or("").replacen('.', "", 1);
    let is_number = !digits.is_empty() && digits.bytes().all(|byte| byte.is_ascii_digit());
    let trimmed = text
        .trim_start_matches(|character: char| character.is_whitespace() || character.is_control());
    let is_formula = text.starts_with(['\t', '\r', '\n'])
        || trimmed.starts_with(['=', '+', '-', '@', '＝', '＋', '－', '＠']);
    let apostrophe = if is_formula && !is_number { "'" } else { "" };
    format!("\"{apostrophe}{}\"", text.replace('"', "\"\""))
}

/// Returns the result as a JSON array with one object for each row, each on its own line.
///
/// A column whose name is already taken gets a number, as in `name` and `name_2`, so that no value
/// is lost.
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
    fn columns_with_the_same_name_all_appear_in_the_json() {
        let text = json(&result(&["a", "a_2", "a"], json!([1, "\"", null])));
        let read: Value = serde_json::from_str(&text).unwrap();
        assert_eq!(read, json!([{"a": 1, "a_2": "\"", "a_3": null}]));
    }
}
