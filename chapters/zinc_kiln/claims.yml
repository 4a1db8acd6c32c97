format: 1
paper: Wei et al. (2023)
claims:
- id: table3.tail.rmse
  where: Table 3
  says: Tracking RMSE of MPC on the tail
  reported: 0.747
  tolerance: 0.0747
  data: simulated
  calibrated: It was not fitted, but it follows the noise that was fitted to the zone row and the
    sampling time that we chose.
  unit: K
  why: It follows the sensor noise and the sampling time, which the paper does not state.
- id: table3.tail.move
  where: Table 3
  says: Mean input move of MPC on the tail
  reported: 0.062
  tolerance: 0.0062
  data: simulated
  calibrated: false
  why: Once settled, our coal moves only in answer to sensor noise. The paper gives neither the noise
    nor the sampling time. The verdict turns with twice the noise at the tail, or between our sampling
    time and half of it.
- id: table3.tail.coal
  where: Table 3
  says: Coal consumption of MPC on the tail
  reported: 5.572
  tolerance: 0.05572
  data: simulated
  calibrated: The gas speed and the heat per unit of coal were fitted to the coal of the two baselines.
- id: table3.tail.cost
  where: Table 3
  says: Production cost of MPC on the tail
  reported: 0.384
  tolerance: 0.00384
  data: simulated
  calibrated: false
  why: With the printed constants, the paper's formula gives a much lower cost at these temperatures.
    The paper's own zone row does not follow from it either.
- id: table3.zone.rmse
  where: Table 3
  says: Tracking RMSE of MPC on the reaction zone
  reported: 0.874
  tolerance: 0.0874
  data: simulated
  calibrated: The sensor noise was fitted to it, on other seeds.
  unit: K
- id: table3.zone.move
  where: Table 3
  says: Mean input move of MPC on the reaction zone
  reported: 0.046
  tolerance: 0.0046
  data: simulated
  calibrated: false
  why: Once settled, our coal moves only in answer to sensor noise. The size of its moves depends
    on the sampling time and on how strongly the kiln answers to coal, and the paper gives neither.
- id: table3.zone.coal
  where: Table 3
  says: Coal consumption of MPC on the reaction zone
  reported: 5.896
  tolerance: 0.05896
  data: simulated
  calibrated: The gas speed and the heat per unit of coal were fitted to the coal of the two baselines.
- id: table3.zone.cost
  where: Table 3
  says: Production cost of MPC on the reaction zone
  reported: 0.394
  tolerance: 0.00394
  data: simulated
  calibrated: false
  why: With the printed constants, the paper's formula gives a much lower cost at these temperatures.
    The paper's own zone row does not follow from it either.
- id: table3.mao.rmse
  where: Table 3
  says: Tracking RMSE of MAO-MPC
  reported: 0.497
  tolerance: 0.0497
  data: simulated
  calibrated: false
  unit: K
  why: Our MAO-MPC reads the same sensor with the same tuning as the zone controller, so it tracks
    no better. Choosing the setpoint does not reduce noise.
- id: table3.mao.move
  where: Table 3
  says: Mean input move of MAO-MPC
  reported: 0.077
  tolerance: 0.0077
  data: simulated
  calibrated: false
  why: Once settled, our coal moves only in answer to sensor noise. The size of its moves depends
    on the sampling time and on how strongly the kiln answers to coal, and the paper gives neither.
- id: table3.mao.coal
  where: Table 3
  says: Coal consumption of MAO-MPC
  reported: 5.331
  tolerance: 0.05331
  data: simulated
  calibrated: false
  headline: true
  why: On our kiln the best temperature is close to the zone controller's, and so is the coal. On
    a kiln that answers about half as strongly to coal, it comes much nearer to the paper's value.
- id: table3.mao.cost
  where: Table 3
  says: Production cost of MAO-MPC
  reported: 0.379
  tolerance: 0.00379
  data: simulated
  calibrated: false
  why: With the printed constants, the paper's formula gives a much lower cost at these temperatures.
    The paper's own zone row does not follow from it either.
  headline: true
- id: profile
  where: Figure 6
  says: The solid heats up, peaks at 1000 to 1200 °C in the reaction zone and then cools
  data: simulated
  calibrated: The flame and the speeds were assumed with this description in view, and the zone temperature
    was fitted.
- id: reduced.steady
  where: Figure 6
  says: The reduced model is within 2% of the range of the full steady profile
  data: simulated
  calibrated: The paper prints no library. Ours sees all three phases and is offered the true terms
    among others. A law for the solid alone fails.
- id: reduced.transient
  where: Figure 7
  says: The reduced model follows the full one from rest at 10, 40 and 60 m, within 2% of the range
    in RMSE
  data: simulated
  calibrated: The paper prints no library. Ours sees all three phases and is offered the true terms
    among others. A law for the solid alone fails.
- id: reduced.steps
  where: Figure 8
  says: After 5% steps, more coal or slower solid is hotter in both models
  data: simulated
  calibrated: The nominal speed and the sensor position were assumed so that a slower solid is hotter
    in the full kiln.
- id: reduced.faster
  where: Section 3.2
  says: The reduced model needs at most a tenth of the work of the full one
  data: simulated
  calibrated: false
  why: A reduced model of the paper's kind keeps the grid and most of the terms, so it saves little
    or nothing over our lean full model. Against a general-purpose simulation package, such as the paper names, it may well
    be cheaper.
- id: tracks
  where: Figure 9
  says: All three controllers settle on their setpoints
  data: simulated
  calibrated: The sampling time was chosen so that the tail loop does not oscillate.
- id: least-coal
  where: Table 3
  says: MAO-MPC burns the least coal
  data: simulated
  calibrated: false
  why: On our kiln the tail controller runs a cooler zone and burns less. The verdict turns on a
    kiln that answers about half as strongly to coal.
- id: least-cost
  where: Table 3
  says: MAO-MPC has the lowest cost
  data: simulated
  calibrated: false
  why: The upper layer hands down only a temperature, and MPC reaches it at a dearer pair of inputs
    than the optimum, so MAO-MPC costs slightly more than the zone controller. The verdict turns
    with the cost in Celsius, with a start near the best speed, or when MPC is solved to its optimum.
- id: rto-work
  where: Figure 10
  says: The work grows with the frequency of setpoint optimisation
  data: simulated
  calibrated: Any extra call adds work, so we ask that each rise in frequency adds a tenth. That
    bar and the frequencies were chosen with the counts in view.
- id: table3.consistent
  where: Table 3
  says: The printed costs follow from equations 23-25 at the printed coal and setpoints
  data: printed
  calibrated: false
  why: Only the zone row gives both the coal and the zone's temperature, and its cost does not follow
    in kelvin or in Celsius. It would follow in Celsius with 8.8 for the printed 4.8, but that may
    be chance.
- id: rto-no-better
  where: Section 4.2
  says: Optimising the setpoint more often need not give better control
  data: simulated
  calibrated: The paper gives no experiment. The slow drift of the coke and the bars for better control
    are ours, and the outcome was in view. It is a weak test, since on our kiln the paper's upper layer
    gains nothing at any frequency.
- id: own.constants
  where: Calibration
  says: The stored constants are those that the calibration finds
  data: simulated
  calibrated: false
  own: true
- id: own.gas-sensors
  where: Libraries
  says: Without the gas temperatures inside the kiln, the reduced model is worse or diverges
  data: simulated
  calibrated: false
  own: true
- id: own.throughput
  where: Trade-off
  says: With the speed handed down, MAO-MPC burns more coal per tonne of feed than the zone controller
  data: simulated
  calibrated: false
  own: true
- id: own.cap
  where: Trade-off
  says: Under a temperature cap, MAO-MPC with the speed handed down settles on the cap and burns
    less coal
  data: simulated
  calibrated: false
  own: true
- id: own.furnace
  where: Gas furnace
  says: On held-out data the sparse model has fewer terms than ARX and a free-run error at most 5%
    larger
  data: measured
  calibrated: false
  own: true
- id: own.sensor-model
  where: Reduction
  says: A model of eleven temperatures follows a cold start within 2% of the range, with at most
    a tenth of the full model's work
  own: true
  data: simulated
  calibrated: The sensors and the terms were chosen, on other seeds, with this error and this saving
    in view.
- id: own.pass-speed
  where: Control
  says: When the upper layer hands down its speed as well, MAO-MPC costs less than all three of the
    paper's controllers
  own: true
  data: simulated
  calibrated: We had seen this outcome when we made the statement.
errata:
- id: wall-sign
  where: Equation 3
  printed: Convection between wall and solid enters the wall balance with the same sign as in the
    solid balance.
  correction: The sign must be reversed, or energy is not conserved. The effect on the solid is small.
  kind: misprint
  extraction: true
  printed_math: '\psi_{ws} A_{ws} (T_w - T_s)'
  corrected_math: '\psi_{ws} A_{ws} (T_s - T_w)'
- id: flame
  where: Equation 4
  printed: The exponents divide a distance by a squared distance, and the flame length does not appear.
  correction: The result then depends on the unit of length. We square the distance and divide by the
    squared flame length.
  extraction: true
  kind: misprint
  printed_math: 'e^{-3.912 L_{i+1}/L_i^2} - e^{-3.912 L_i/L_i^2}'
  corrected_math: 'e^{-3.912 L_{i+1}^2/L_f^2} - e^{-3.912 L_i^2/L_f^2}'
- id: lasso
  where: Equation 12
  printed: The fit is stated as a lasso problem, to be solved by Algorithm 1.
  correction: Algorithm 1 also gives a sparse fit, but it does not shrink the coefficients as the
    lasso does. We follow the algorithm.
  kind: ambiguity
- id: move-weight
  where: Equation 17
  printed: One symbol stands for both the gradient step and the change of input.
  correction: The two are the same only with one step per sample, and the number of steps is not
    given. We use the gradient of the paper's (13).
  kind: ambiguity
- id: decay
  where: Equation 22
  printed: Each learning rate is the previous one times exp(-ωk).
  correction: That compounds the decay, which is a valid schedule. We take the first rate times exp(-ωk).
  kind: ambiguity
- id: cost-unit
  where: Equation 25
  printed: The unit of the temperature in the cost is not given.
  correction: We take kelvin, in which the optimum lies in the kiln's working range, and also show
    Celsius.
  kind: ambiguity
- id: window
  where: Table 3
  printed: The period over which the table is averaged is not given, nor which input's moves it counts.
  correction: We score every column over one window after the loop has settled, and count the moves
    of the coal.
  kind: ambiguity
