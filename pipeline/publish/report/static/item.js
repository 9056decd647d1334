// The dialog that explains one item.
const ITEMS = DATA.items.rows.map((row, place) => ({
  place,
  ...Object.fromEntries(DATA.items.fields.map((field, at) => [field, row[at]])),
}));
for (const [place, history, curve] of DATA.items.charts) Object.assign(ITEMS[place], { history, curve });

const LEAD_TIME_SOURCES = {
  item: "From its own deliveries", supplier: "From its supplier’s deliveries", quote: "The supplier’s quote",
  setting: "From the settings", network: "From its source",
};
const capital = (text) => text[0].toUpperCase() + text.slice(1).replaceAll("_", " ");
const typed = (text) => el("bdi", {}, text);
const note = (...text) => el("p", { class: "note" }, ...text);
const joined = (texts) => texts.filter(Boolean).flatMap((text, at) => (at ? [" · ", typed(text)] : [typed(text)]));

function ruleInWords(item) {
  if (item.policy === "none") return "Not stocked: nothing is ordered.";
  const order = item.policy === "fixed_quantity" ? `in lots of ${format.exact(item.order_quantity)}` : `up to ${format.exact(item.order_up_to)}`;
  const isMonthly = DATA.period === "month" && item.review_days < 32;
  return [
    `Review ${item.review_days <= 1 ? "daily" : isMonthly ? "monthly" : `every ${format.number(item.review_days)} days`}.`,
    item.policy === "newsvendor"
      ? `Order about ${format.exact(item.order_quantity)} each time: a delivery expires before the next comes, and these figures are for that standing order.`
      : `When stock on hand plus open orders${item.is_source || item.customers_wait ? ", less what it owes," : ""} is ${format.exact(item.reorder_point)} or less, order ${order}.`,
    item.min_order > 1 && `The smallest order is ${format.exact(item.min_order)}.`,
    item.pack_size > 1 && `It comes in packs of ${format.exact(item.pack_size)}.`,
  ].filter(Boolean).join(" ");
}

function itemTiles(item) {
  const tile = (label, figure, text) => el("div", { class: "tile" },
    el("dt", {}, label), el("dd", { class: "figure" }, figure), el("dd", { class: "note" }, text));
  const measure = item.objective === "cycle_service" ? " cycle service" : "";
  const target = item.service_target === null ? "Set for least cost" : `Target ${format.percent(item.service_target)}${measure}`;
  const isStocked = item.policy !== "none";
  const was = `Was ${format.exact(item.earlier_reorder_point)} on ${format.day(DATA.earlier_as_of)}`;
  return el("dl", { class: "tiles" },
    isStocked && tile("Reorder point", format.exact(item.reorder_point),
      item.earlier_reorder_point === null ? `Safety stock ${format.units(item.safety_stock)}` : was),
    isStocked && item.is_source && tile("Shipped at once", format.percent(item.expected_fill_rate), "Of what other locations ask of it"),
    isStocked && !item.is_source && tile("Expected fill rate", format.percent(item.expected_fill_rate),
      `${target}. Cycle service ${format.percent(item.expected_cycle_service)}`),
    item.expected_backorders !== null && tile("Back orders", counted(item.expected_backorders, "unit"),
      item.expected_wait_days === null ? "No wait is expected" : `On average. Each waits ${counted(item.expected_wait_days, "day")}`),
    isStocked && tile("Average stock", counted(item.expected_stock_units, "unit"),
      item.expected_stock_value === null ? "No cost or price" : `Worth ${format.money(item.expected_stock_value)}`),
    tile(`Demand a ${DATA.period}`, counted(periodDemand(item), "unit"), "Forecast for the coming month"),
    tile("Lead time", counted(item.lead_time_days, "day"), LEAD_TIME_SOURCES[item.lead_time_source]));
}

const periodDemand = (item) => item.daily_demand * { day: 1, week: 7, month: 365 / 12 }[DATA.period];

// The parts add up to the reorder point. The published split of safety stock is of the planner's own level, if any.
function reorderParts(item) {
  const parts = item.is_source ? [["Demand that its own stock must cover", item.protection_demand]] : [
    ["Demand over the lead time", item.protection_demand - item.review_demand],
    ["Demand until the next review", item.review_demand],
  ];
  if (item.is_overridden) {
    const model = item.model_reorder_point ?? item.protection_demand;
    return [...parts, ["The model’s safety stock", model - item.protection_demand], ["Override", item.reorder_point - model]];
  }
  if (item.is_source) return [...parts, ["The model’s safety stock", item.reorder_point - item.protection_demand]];
  return [
    ...parts,
    ["Safety for uncertain demand", item.safety_for_demand ?? 0],
    ["Safety for a varying lead time", item.safety_for_lead_time ?? 0],
    ["Rounding", item.rounding ?? 0],
  ];
}

// Why a source's first part is not its demand a day times its lead time. `replenish explain` says the same.
const coverInWords = (item) =>
  `Its stock covers ${counted(item.protection_demand / item.daily_demand, "day")} of demand: the lead time of `
  + `${counted(item.lead_time_days, "day")}, plus any time until it next orders, less the time that requests wait here. `
  + "The locations that it supplies hold stock for that wait. "
  + "Its safety stock is one figure, for uncertain demand and a varying lead time together.";

function partsTable(item) {
  const parts = reorderParts(item);
  let sum = 0;
  const spans = parts.map(([, units]) => [sum, (sum += units)]);
  const low = Math.min(...spans.flat());
  const range = Math.max(...spans.flat()) - low || 1;
  const digits = item.reorder_point < 10 ? 2 : 1;
  const row = (label, units, [from, to], kind) => {
    const style = `margin-left:${(100 * (Math.min(from, to) - low)) / range}%;width:${(100 * Math.abs(to - from)) / range}%`;
    return el("tr", { class: kind }, el("th", { scope: "row" }, label),
      el("td", { class: "part" }, el("span", { style, class: units < 0 && "less" })), el("td", { class: "num" }, format.number(units, digits)));
  };
  return [
    el("table", { id: "parts" }, el("tbody", {},
      parts.map(([label, units], at) => row(label, units, spans[at], null)),
      row("Reorder point", item.reorder_point, [0, item.reorder_point], "total"))),
    item.is_source && item.daily_demand > 0 && note(coverInWords(item)),
    !item.is_overridden && item.safety_for_demand < 0 && note("Safety is below 0: the plan lets stock fall under mean demand before it orders."),
    item.uncut_reorder_point !== null && note(`The stock budget cut it from ${format.exact(item.uncut_reorder_point)}.`),
  ];
}

function itemNotices(item) {
  const notice = (kind, label, ...text) => el("li", {}, el("p", {}, el("span", { class: `badge ${kind}` }, label), " ", ...text));
  const learned = item.learned_quantity !== null && ` The learned policy would order ${format.exact(item.learned_quantity)}.`;
  return [
    item.quantity !== null && notice("good", `Order ${format.exact(item.quantity)} on ${format.day(DATA.orders_as_of)}`, typed(item.reason), learned),
    ...(item.transfers ?? []).map(([from, units, reason]) =>
      notice("good", `Transfer ${format.exact(units)} on ${format.day(DATA.orders_as_of)}`, "From ", typed(from), ". ", typed(reason))),
    item.is_overridden && notice("info", `Overridden until ${format.day(item.override_expiry_date)}`, typed(item.override_reason)),
    item.note && notice("info", "Note", prose(item.note)),
    item.demand_note && notice("info", "Demand", typed(item.demand_note)),
    ...(item.alerts ?? []).map(([severity, kind, asOf, message]) =>
      notice(severity, capital(kind), prose(message), el("span", { class: "note" }, ` As of ${format.day(asOf)}.`))),
  ].filter(Boolean);
}

function openItem(item) {
  const dialog = byId("item");
  dialog.querySelectorAll("canvas").forEach((canvas) => Chart.getChart(canvas).destroy());
  const cards = el("div", { class: "cards" });
  const card = (width, title, ...rest) => cards.appendChild(el("div", { class: `card ${width}` }, el("h3", {}, title), ...rest));
  dialog.replaceChildren(
    el("header", {},
      el("div", {}, el("h2", { id: "item-title" }, typed(item.name ?? item.sku)),
        note(joined([item.name && item.sku, DATA.has_locations && item.location, item.category, item.supplier && `From ${item.supplier}`, `Class ${item.cell}`]))),
      el("button", { type: "button", class: "close", click: () => dialog.close() }, "Close")),
    el("div", { class: "body" }, itemTiles(item), cards));
  dialog.showModal(); // before the charts, which take their size from the page
  dialog.scrollTop = 0;

  card("wide", ruleInWords(item), el("ul", { class: "ranked" }, itemNotices(item)));
  const history = item.history && unpackHistory(item.history);
  const wasShort = history?.demand.some((units) => units !== null);
  if (item.policy !== "none") card("", "The reorder point, taken apart", note("In units."), partsTable(item));
  const whose = item.is_source && " Of its own customers only: the locations that it supplies have their own.";
  if (item.forecast?.some((row) => row.at(-1) > 0 || row[1] > 0)) {
    fanChart(card("", "Forecast", note("Total demand from the run’s date on.", whose)), item);
  } else {
    const text = item.is_source ? "It has no customers of its own. See the locations that it supplies." : "No demand is forecast.";
    card("", "Forecast", el("p", { class: "empty" }, text));
  }
  if (history && item.is_source) salesChart(card("wide", "Customer demand here and at the locations that it supplies"), "Served", history);
  else if (history) salesChart(card("wide", wasShort ? "Sales, and the demand that stockouts hid" : "Sales"), "Sold", history);
  if (item.policy !== "none" && history?.stock.some((units) => units !== null)) {
    const text = "This month’s levels, simulated on past demand. They count open orders too, so the shelf is mostly below them.";
    stockChart(card("", "Stock under this policy", note(text)), item, history);
  }
  if (item.curve) {
    const text = hasCosts(item.curve)
      ? "The total includes ordering. A service target can hold the policy away from the cheapest point."
      : "Its costs are not all known, so this shows service.";
    costChart(card("", "Other reorder points", note(text)), item.curve, item.customers_wait ? "Back orders" : "Lost sales");
  }
  if (!history) {
    cards.append(el("p", { class: "card wide note" },
      "This page has sales, stock and cost charts only for the most important items. The setting report.featured_items says how many."));
  }
}

document.addEventListener("click", ({ target }) => {
  if (target === byId("item")) target.close(); // the backdrop
  const place = target.closest("[data-place]")?.dataset.place;
  if (place) openItem(ITEMS[place]);
});
