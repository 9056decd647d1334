// One item's charts. Each takes the element to draw in.
function unpackHistory([first, packed, events]) {
  const periods = packed.split(";").map((text) => text.split(","));
  const [sales, demand, stock, recorded] = [0, 1, 2, 3].map((at) => periods.map((row) => (row[at] ? Number(row[at]) : null)));
  const write = DATA.period === "month" ? format.month : format.day;
  return { dates: sales.map((_, count) => write(periodsAfter(first, count))), sales, demand, stock, recorded, events: events ?? [] };
}

function salesChart(host, label, { dates, sales, demand, recorded, events }) {
  const isShort = demand.map((units) => units !== null);
  const touching = { barPercentage: dates.length > 120 ? 1 : 0.85, categoryPercentage: 1, maxBarThickness: 1000 };
  const datasets = [series(label, sales, COLORS.main, touching)];
  if (isShort.includes(true)) {
    const restored = demand.map((units, at) => (units === null ? null : units - sales[at]));
    datasets.push(series("Demand restored", restored, COLORS.accent, touching), series("Short of stock", [], COLORS.shade));
  }
  const aside = recorded.map((units, at) => (units > sales[at] ? units - sales[at] : null));
  if (aside.some((units) => units !== null)) datasets.push(series("Set aside", aside, COLORS.grey, touching));
  // What was set aside runs off the top, since one barcode would flatten every other bar.
  const most = 1.5 * Math.max(1, ...sales, ...demand);
  const limit = recorded.some((units) => units > most) ? { max: Math.ceil(most) } : {};
  const shading = {
    id: "shading",
    beforeDatasetsDraw({ ctx, chartArea: area }) {
      const width = area.width / dates.length;
      ctx.fillStyle = COLORS.shade;
      isShort.forEach((short, at) => short && ctx.fillRect(area.left + at * width, area.top, width + 0.5, area.height));
    },
  };
  const line = (date, at) => [date, format.units(recorded[at] ?? sales[at]), format.units(demand[at] ?? sales[at]), isShort[at] ? "Yes" : ""];
  plot(host, `Sales by ${DATA.period}`, () => [["Date", label, "Demand", "Short"], ...dates.map(line)], {
    type: "bar",
    labels: dates,
    datasets,
    x: { stacked: true },
    y: { stacked: true, title: `Units a ${DATA.period}`, tick: format.short, tip: format.units, ...limit },
    plugins: [shading],
  });
  for (const [start, end, sold, used, reason] of events) {
    const when = start === end ? format.day(start) : `${format.day(start)} to ${format.day(end)}`;
    const counted = used === sold ? "" : `, counted as ${format.units(used)}`;
    host.append(el("p", { class: "note" }, `${when}: ${format.units(sold)} sold${counted}. `, typed(reason)));
  }
}

function stockChart(host, item, { dates, stock }) {
  const level = (label, units, color, borderDash) => series(label, dates.map(() => units), color, { borderDash, borderWidth: 1.5 });
  const datasets = [
    series("Stock on the shelf", stock, COLORS.main, { borderWidth: 1.5 }),
    level("Reorder point", item.reorder_point, COLORS.accent, [6, 4]),
  ];
  if (item.policy !== "fixed_quantity") datasets.push(level("Order up to", item.order_up_to, COLORS.grey, [2, 3]));
  const numbers = () => [["Date", "Closing stock"], ...dates.map((date, at) => [date, format.units(stock[at])])];
  plot(host, "Simulated stock under this policy", numbers, {
    labels: dates,
    datasets,
    x: { offset: true },
    y: { beginAtZero: true, title: "Units", tick: format.short, tip: format.units },
  });
}

function fanChart(host, item) {
  const rows = [[0, 0, 0, 0, 0, 0, 0], ...item.forecast]; // horizon, mean, p10, p50, p90, p95, p99
  const column = (at) => rows.map((row) => ({ x: row[0], y: row[at] }));
  const line = ([horizon, ...rest]) => [counted(horizon, DATA.period), ...rest.map((units) => format.units(units))];
  const numbers = () => [["Next", "Mean", "10%", "50%", "90%", "95%", "99%"], ...item.forecast.map(line)];
  plot(host, "Forecast of total demand", numbers, {
    datasets: [
      series("Mean", column(1), COLORS.main, { pointRadius: 2 }),
      series("Range in 8 of 10 cases", column(4), COLORS.light, { fill: 3, borderWidth: 0 }),
      series("Up to the 99% level", column(6), COLORS.pale, { fill: 1, borderWidth: 0 }),
      series("", column(2), COLORS.light, { borderWidth: 0 }),
    ],
    x: {
      type: "linear", max: rows.at(-1)[0], title: `${capital(DATA.period)}s from ${format.day(DATA.as_of)}`,
      ticks: { precision: 0 }, tip: (count) => counted(count, DATA.period),
    },
    y: { beginAtZero: true, title: "Total units", tick: format.short, tip: format.units },
  });
}

// With no costs, the trade is still there: fill rate against the reorder point.
const hasCosts = (points) => points.every((row) => row[6] !== null);

function costChart(host, points, shortage) {
  const [POINT, FILL, STOCK, HOLDING, ORDERING, SHORTAGE, TOTAL, IS_CURRENT] = Array(8).keys();
  const isMoney = hasCosts(points);
  const column = (at, rows = points) => rows.map((row) => ({ x: row[POINT], y: row[at] }));
  const main = isMoney ? TOTAL : FILL;
  const dot = { pointRadius: 6, pointHoverRadius: 7, showLine: false, clip: false };
  const datasets = [
    series("This policy", column(main, points.filter((row) => row[IS_CURRENT])), COLORS.accent, dot),
    series(isMoney ? "Total" : "Fill rate", column(main), COLORS.main),
  ];
  if (isMoney) {
    datasets.push(
      series("Holding", column(HOLDING), COLORS.grey, { borderWidth: 1.5 }),
      series(shortage, column(SHORTAGE), COLORS.ink, { borderWidth: 1.5, borderDash: [4, 3] }),
    );
  }
  const costs = isMoney ? { Holding: HOLDING, Ordering: ORDERING, [shortage]: SHORTAGE, Total: TOTAL } : {};
  const line = (row) => [
    format.units(row[POINT]) + (row[IS_CURRENT] ? " (this policy)" : ""), format.percent(row[FILL]), format.units(row[STOCK]),
    ...Object.values(costs).map((at) => format.money(row[at])),
  ];
  const numbers = () => [["Reorder point", "Fill rate", "Stock", ...Object.keys(costs)], ...points.map(line)];
  plot(host, `${isMoney ? "Cost" : "Fill rate"} against the reorder point`, numbers, {
    datasets,
    x: { type: "linear", title: "Reorder point", tick: format.units, tip: (units) => `Reorder point ${format.units(units)}` },
    y: isMoney
      ? { beginAtZero: true, title: "Cost a year", tick: format.shortMoney, tip: format.money }
      : { max: 1, title: "Fill rate", tick: format.shortPercent, tip: format.percent },
  });
}
