//! The playground as the registry last showed it.

use secss_shared::protocol::outline::Outline;
use secss_shared::{Cell, Reply};

/// Reads everything that the page shows.
pub const READ: &str = "SELECT c.ninu, c.name, s.posx, s.posy, s.item
FROM children c LEFT JOIN sandbox s ON s.ninu = c.ninu ORDER BY c.ninu;
SELECT item, name, image, suitable4age, owner FROM toychest ORDER BY item";
const TABLES: [(&str, &str); 3] = [
    ("children", "ninu name"),
    ("sandbox", "ninu item posx posy"),
    ("toychest", "item name image suitable4age owner"),
];

/// The toys that have a picture of ours. What a stranger wrote in `image` never becomes an address.
pub const PICTURES: [&str; 13] = [
    "parcel",
    "drum",
    "boat",
    "ball",
    "teddy",
    "duck",
    "bucket",
    "spade",
    "blocks",
    "truck",
    "kite",
    "robot",
    "telescope",
];
const PORTRAITS: usize = 8;

#[derive(Clone, Debug, Default, PartialEq)]
pub struct World {
    pub children: Vec<Child>,
    pub toys: Vec<Toy>,
}

#[derive(Clone, Debug, PartialEq)]
pub struct Child {
    pub ninu: String,
    pub name: String,
    pub picture: String,
    /// Where the child is, if it is in the sandbox.
    pub spot: Option<Spot>,
    pub toy: Option<i64>,
}

/// A position in hundredths of the sandbox.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Spot {
    pub x: i64,
    pub y: i64,
}

#[derive(Clone, Debug, PartialEq)]
pub struct Toy {
    /// 0 until the registry has numbered it.
    pub item: i64,
    pub name: String,
    pub image: &'static str,
    pub age: i64,
    pub owner: Option<String>,
}

impl World {
    /// The answer to [`READ`].
    pub fn of(reply: &Reply) -> Option<Self> {
        let [children, toys] = reply.results.as_slice() else { return None };
        let child = |(row, index): (&Vec<Cell>, usize)| {
            let spot = number(row, 2)
                .zip(number(row, 3))
                .map(|(x, y)| Spot { x: x.clamp(0, 100), y: y.clamp(0, 100) });
            let picture = format!("public/children/{}.svg", index % PORTRAITS + 1);
            Some(Child {
                ninu: text(row, 0)?,
                name: text(row, 1)?,
                picture,
                spot,
                toy: number(row, 4),
            })
        };
        let toy = |row: &Vec<Cell>| {
            let image = PICTURES
                .into_iter()
                .find(|known| text(row, 2).as_deref() == Some(known))
                .unwrap_or("parcel");
            Some(Toy {
                item: number(row, 0)?,
                name: text(row, 1)?,
                image,
                age: number(row, 3)?,
                owner: text(row, 4),
            })
        };
        Some(Self {
            children: children.rows.iter().zip(0..).filter_map(child).collect(),
            toys: toys.rows.iter().filter_map(toy).collect(),
        })
    }

    pub fn child(&self, ninu: &str) -> Option<&Child> {
        self.children.iter().find(|child| child.ninu == ninu)
    }

    pub fn toy(&self, item: i64) -> Option<&Toy> {
        self.toys.iter().find(|toy| toy.item == item)
    }

    pub fn holder(&self, item: i64) -> Option<&Child> {
        self.children.iter().find(|child| child.toy == Some(item))
    }

    pub fn toy_of(&self, child: &Child) -> Option<&Toy> {
        self.toy(child.toy?)
    }

    /// All that a child's figure shows, as one text.
    pub fn child_view_key(&self, child: &Child) -> String {
        format!("{child:?}{:?}", self.toy_of(child))
    }

    pub fn toy_view_key(&self, toy: &Toy) -> String {
        format!("{toy:?}{:?}", self.holder(toy.item).map(|child| &child.name))
    }

    /// Sentences on how `later` differs.
    pub fn describe_changes(&self, later: &Self) -> String {
        let mut news = Vec::new();
        for child in &later.children {
            let Some(before) = self.child(&child.ninu) else { continue };
            let change = match (before.spot, child.spot, later.toy_of(child)) {
                (Some(_), None, _) => "has left the sandbox".to_owned(),
                (.., Some(toy)) if before.toy != child.toy => {
                    format!("now has the toy “{}”", toy.name)
                }
                _ if before.toy != child.toy => "has put a toy back".to_owned(),
                (None, Some(_), _) => "has come into the sandbox".to_owned(),
                (old, new, _) if old != new => "has moved".to_owned(),
                _ => continue,
            };
            news.push(format!("{} {change}.", child.name));
        }
        for (one, other, change) in [(later, self, "is new in"), (self, later, "is gone from")] {
            let unmatched = one.toys.iter().filter(|toy| other.toy(toy.item).is_none());
            news.extend(unmatched.map(|toy| format!("The toy “{}” {change} the chest.", toy.name)));
        }
        // The first look finds everything new.
        if self.children.is_empty() { String::new() } else { news.join(" ") }
    }

    /// The place in the sandbox that is farthest from every child.
    pub fn free_spot(&self) -> Spot {
        let clearance = |spot: &Spot| {
            let distance = |other: Spot| 3 * (spot.x - other.x).pow(2) + (spot.y - other.y).pow(2);
            self.children.iter().filter_map(|child| child.spot).map(distance).min()
        };
        let grid = (1..10).flat_map(|x| (1..10).map(move |y| Spot { x: x * 10, y: y * 10 }));
        grid.max_by_key(clearance).unwrap_or(Spot { x: 50, y: 50 })
    }
}

/// Whether the registry has the playground's name and its tables.
pub fn is_playground(outline: &Outline) -> bool {
    let has_table = |(name, fields): (&str, &str)| {
        let table = outline.tables.iter().find(|table| table.name == name);
        table.is_some_and(|table| fields.split(' ').all(|field| table.field(field).is_some()))
    };
    outline.registry.as_deref() == Some("playground") && TABLES.into_iter().all(has_table)
}

pub fn toy_picture(image: &str) -> String {
    format!("public/toys/{image}.svg")
}

fn text(row: &[Cell], index: usize) -> Option<String> {
    row.get(index)?.value.as_str().map(str::to_owned)
}

fn number(row: &[Cell], index: usize) -> Option<i64> {
    row.get(index)?.value.as_i64()
}
