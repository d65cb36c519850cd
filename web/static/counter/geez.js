// Ge'ez from a Latin keyboard, after SERA (Yacob and Firdyiwek): a consonant gives the sixth order, a vowel changes it.
// Unicode keeps each consonant's orders in a row of eight, so all of this is arithmetic on code points.

const CONSONANTS = {
  h: "ሀ", l: "ለ", H: "ሐ", m: "መ", r: "ረ", s: "ሰ", x: "ሸ", q: "ቀ", Q: "ቐ", b: "በ", v: "ቨ", t: "ተ", c: "ቸ", n: "ነ",
  N: "ኘ", k: "ከ", K: "ኸ", w: "ወ", z: "ዘ", Z: "ዠ", y: "የ", d: "ደ", j: "ጀ", g: "ገ", T: "ጠ", C: "ጨ", P: "ጰ", S: "ጸ",
  f: "ፈ", p: "ፐ",
};
const VOWEL_ORDERS = { e: 0, u: 1, i: 2, a: 3, E: 4, o: 6 };
const LONE_VOWELS = { a: "አ", u: "ኡ", i: "ኢ", A: "ኣ", E: "ኤ", e: "እ", I: "እ", o: "ኦ", U: "ኡ", O: "ኦ" };
const SECOND_FORMS = { ሰ: "ሠ", ሀ: "ኀ", ጸ: "ፀ", አ: "ዐ" };
// Not SERA, but what people type.
const DIGRAPHS = { ስh: "ሽ", ችh: "ች", ጭh: "ጭ", ዝh: "ዥ" };
// These consonants have a whole second row for their forms with "w"; the others have one such form, the eighth.
const LABIAL_ROWS = { ቀ: "ቈ", ቐ: "ቘ", ኀ: "ኈ", ሀ: "ኈ", ከ: "ኰ", ኸ: "ዀ", ገ: "ጐ" };
const LABIAL_ORDERS = { e: 0, i: 2, a: 3, E: 4, u: 5 };
const WITHOUT_LABIAL = "አዐወየፀ";
const SIXTH = 5;
const BREAK = "'";

export const ROWS = [..."ሀለሐመሠረሰሸቀቐበቨተቸኀነኘአከኸወዐዘዠየደጀገጠጨጰጸፀፈፐ"];

const shifted = (letter, by) => String.fromCharCode(letter.charCodeAt(0) + by);
const orderOf = (letter) => letter.charCodeAt(0) % 8;
const rowOf = (letter) => shifted(letter, -orderOf(letter));

function labial(row) {
  if (row in LABIAL_ROWS) return shifted(LABIAL_ROWS[row], 3);
  return WITHOUT_LABIAL.includes(row) ? "" : shifted(row, 7);
}

/** The orders of a consonant, given its first. */
export function orders(row) {
  return [0, 1, 2, 3, 4, 5, 6].map((order) => shifted(row, order)).concat(labial(row) || []);
}

/** The letter that `last` becomes when `key` follows it, if the key belongs to the same syllable. */
function joined(last, key) {
  const row = rowOf(last);
  const order = orderOf(last);
  if (last + key in DIGRAPHS) return DIGRAPHS[last + key];
  if (key === "2" && row in SECOND_FORMS) return shifted(SECOND_FORMS[row], order);
  if (Object.values(LABIAL_ROWS).includes(row)) {
    return order === 3 && key in LABIAL_ORDERS ? shifted(row, LABIAL_ORDERS[key]) : "";
  }
  if (!ROWS.includes(row) || row === "አ" || row === "ዐ") return "";
  if (order === SIXTH && key in VOWEL_ORDERS) return shifted(row, VOWEL_ORDERS[key]);
  if (order === SIXTH && key === "W") return labial(row);
  if ((order === 0 || order === 2) && key === "e") return shifted(row, 4);
  return order === 7 && key === "a" ? last : "";
}

function alone(key) {
  const row = CONSONANTS[key] ?? CONSONANTS[key.toLowerCase()];
  return LONE_VOWELS[key] ?? (row ? shifted(row, SIXTH) : key);
}

/** `text` after these Latin keys are typed at its end. An apostrophe keeps two letters apart. */
export function typed(text, keys) {
  for (const key of keys) {
    const last = text.slice(-1);
    const letter = last && joined(last, key);
    if (letter) text = text.slice(0, -1) + letter;
    else text = (last === BREAK && alone(key) !== key ? text.slice(0, -1) : text) + alone(key);
  }
  return text;
}
