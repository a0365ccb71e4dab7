log: {time: met, epoch: "2026-03-14T09:00:00Z"}
wheels: {columns: [2, 3, 4]}
