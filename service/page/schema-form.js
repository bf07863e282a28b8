// Fields that follow from a request's schema, for all that a question's own form leaves out.

import { columnLabel, fieldHint, fieldLabel } from "./field-words.js";
import { pointer } from "./form.js";
import { sentenceCase } from "./words.js";

/** By route, each question's `title`, `about`, the `schema` of its request, and its `tables` and `plots`. */
export const declared = await (await fetch(new URL("questions.json", import.meta.url))).json();

/** The shapes that a value may take, but for null. */
function shapes(schema, root) {
  if (schema.$ref) return [root.$defs[schema.$ref.split("/").at(-1)]];
  const options = schema.anyOf ?? schema.oneOf;
  return options ? options.flatMap((option) => shapes(option, root)) : schema.type === "null" ? [] : [schema];
}

function pickJson(form, name, label, options, isList) {
  const text = form.text(name, label, "", { ...options, look: "wide" });
  if (!text) return undefined;
  const read = (part) => {
    try {
      return JSON.parse(part);
    } catch {
      if (/^[[{]/.test(part)) form.refuse(name, 'That is not JSON. Write it as in {"name": 1} or [1, 2].');
      return part;
    }
  };
  return isList && !/^[[{]/.test(text) ? text.split(",").map((part) => read(part.trim())) : read(text);
}

/** Undefined where the service's default holds. */
function pickField(form, name, at, field, schema, root, isRequired) {
  const [label, [shape, ...others]] = [fieldLabel(field), shapes(schema, root)];
  const usual = schema.default ?? "";
  const optional = isRequired ? undefined : (usual.constructor !== Object && String(usual)) || "default";
  const options = { at, optional, hint: fieldHint(field) ?? schema.description };
  const unlessUsual = (value) => (value === usual || value === "" ? undefined : value);
  if (others.length) return pickJson(form, name, label, options, shape.type === "array");
  if (shape.type === "number" || shape.type === "integer") return form.number(name, label, "", options);
  if (shape.type === "boolean" || shape.enum) {
    const choices = shape.enum ?? [false, true];
    const text = (value) => ({ false: "No", true: "Yes" })[value] ?? sentenceCase(String(value));
    const offered = [...(optional === "default" ? [""] : []), ...choices];
    const pairs = offered.map((value) => [String(value), text(value) || "Default"]);
    const picked = form.select(name, label, pairs, String(usual), options);
    return unlessUsual(offered.find((value) => String(value) === picked));
  }
  if (shape.type === "string") return unlessUsual(form.text(name, label, "", options));
  return pickJson(form, name, label, options, shape.type === "array");
}

/** A field that `given` names, even as undefined, is the form's own. So are its items, but for those of a `kind`. */
function completed(form, given, schema, root, path, wantsRequired) {
  const entries = Object.entries(schema.properties).map(([field, own]) => {
    const [place, isRequired] = [[...path, field], Boolean(schema.required?.includes(field))];
    if (field in given || isRequired !== wantsRequired) {
      const kinds = own.items && Array.isArray(given[field]) ? shapes(own.items, root) : [];
      const complete = (item, index) => {
        const kind = item?.kind && kinds.find(({ properties }) => properties?.kind?.const === item.kind);
        if (!kind || wantsRequired) return item;
        const describe = () => completed(form, item, kind, root, [...place, index], false);
        return form.group(`more.${place.join(".")}.${index}`, item.name ?? sentenceCase(item.kind), { at: "" }, describe);
      };
      return field in given ? [[field, kinds.length ? given[field].map(complete) : given[field]]] : [];
    }
    return [[field, pickField(form, `more.${place.join(".")}`, pointer(...place), field, own, root, isRequired)]];
  });
  return { ...given, ...Object.fromEntries(entries.flat()) };
}

/** The request with its other fields: those that it needs in view, and the rest folded away. */
export function withOtherFields(form, { route, body }) {
  const { schema } = declared[route];
  const needed = completed(form, body, schema, schema, [], true);
  return { route, body: form.fold("more", "More options", () => completed(form, needed, schema, schema, [], false)) };
}

/** A question that has no form of its own. */
export function plainQuestion(route) {
  const { title, about, plots, tables } = declared[route];
  const titles = (views) => Object.fromEntries(views.map((view) => [view, sentenceCase(columnLabel(view))]));
  return {
    id: route.replaceAll("/", "-"),
    label: sentenceCase(route.split("/").at(-1)),
    title,
    about,
    ask: (form, { model }) => ({ route, body: { model } }),
    tell: ({ summary }) => ({ words: [summary ?? "The answer is below."], plots: titles(plots), tables: titles(tables) }),
  };
}
